/** What a tool is made of, and the arguments that tools share. */
import type { ToolAnnotations } from '@modelcontextprotocol/server'
import { z } from 'zod'
import type { Reader } from '../client/reader.js'
import type { Reply } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { nameSchema } from '../record/schema.js'

export interface Tool<Means, Input extends z.ZodObject = z.ZodObject, Output extends z.ZodObject = z.ZodObject> {
  readonly title: string
  readonly description: string
  readonly annotations?: ToolAnnotations
  readonly inputSchema: Input
  readonly outputSchema: Output
  run(input: z.output<Input>, means: Means): Promise<z.input<Output>>
}

/** Lets the schemas give `run` its types. */
export const toolUsing =
  <Means>() =>
  <Input extends z.ZodObject, Output extends z.ZodObject>(tool: Tool<Means, Input, Output>): Tool<Means> =>
    tool

export const factName = {
  subject: nameSchema.describe('What it is about, such as "project/api"'),
  predicate: nameSchema.describe('Which property, such as "port"')
}

/** Names take the normal form that the CLI gives them, unless the node has facts under this very spelling. */
export async function spelt<Name extends { subject: string; predicate?: string }>(
  reader: Reader,
  name: Name
): Promise<Name> {
  const { subject, predicate } = name
  const normal = { ...name, subject: subject.normalize('NFC'), predicate: predicate?.normalize('NFC') }
  if (normal.subject === subject && normal.predicate === predicate) return name
  const { facts } = await reader.query({ subject, predicate, claims: false, limit: 1 })
  return facts.length > 0 ? name : normal
}

/** The same for the start of a subject. */
export async function speltPrefix(reader: Reader, prefix: string | undefined): Promise<string | undefined> {
  const normal = prefix?.normalize('NFC')
  if (normal === prefix) return prefix
  const { facts } = await reader.query({ subject_prefix: prefix, claims: false, limit: 1 })
  return facts.length > 0 ? prefix : normal
}

/** A record whose content may be shown. */
export async function visibleRecord(
  reader: Reader,
  id: string
): Promise<Required<Pick<Reply<'record'>, 'record' | 'status' | 'signatures'>>> {
  const { record, status, quarantined, signatures = [] } = await reader.record(id)
  if (record) return { record, status, signatures }
  if (quarantined) throw new EpistemeError('hidden', `${id} is quarantined.`)
  throw new EpistemeError(status === 'erased' ? status : 'not_found', `${id} is ${status}.`)
}
