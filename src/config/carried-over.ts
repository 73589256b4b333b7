/** The carried-over file: the outcomes that records keep from earlier charters. */
import { z } from 'zod'
import { EpistemeError, messageOf } from '../errors.js'
import { readTextFile } from '../files.js'
import { compareText } from '../record/order.js'
import { describeIssue, hex32 } from '../record/schema.js'

const fileSchema = z.strictObject({
  format: z.literal(1),
  /** The fingerprint of the charter that it was written for, taken without any carried-over file. */
  charter: hex32,
  outcomes: z.record(hex32, z.enum(['admitted', 'upheld', 'overruled']))
})

export type CarriedOver = z.infer<typeof fileSchema>

export function parseCarriedOver(text: string, where: string): CarriedOver {
  try {
    return fileSchema.parse(JSON.parse(text))
  } catch (error) {
    const cause = error instanceof z.ZodError ? describeIssue(error) : messageOf(error)
    throw new EpistemeError(
      'bad_config',
      `The carried-over file ${where} is damaged (${cause}). Copy it again from another node.`
    )
  }
}

export function readCarriedOver(path: string): CarriedOver {
  return parseCarriedOver(readTextFile(path, 'carried-over file'), path)
}

export function formatCarriedOver({ format, charter, outcomes }: CarriedOver): string {
  const sorted = Object.fromEntries(Object.entries(outcomes).sort(([a], [b]) => compareText(a, b)))
  return JSON.stringify({ format, charter, outcomes: sorted }, null, 1) + '\n'
}
