/** Each kind of record in words, for people. */
import type { LockScope } from '../governance/rulings.js'
import type { BodyOf, Kind, Protection, Value } from '../record/schema.js'
import { counted, printable, quote, shortId, showName } from '../text.js'
import type { Notice } from './replies.js'

/** Text that could pass for another type is quoted, since the text "1" and the number 1 differ. */
export function showValue(value: Value): string {
  if (typeof value === 'object') return `-> ${showName(value.ref)}`
  if (typeof value !== 'string') return String(value)
  return Number.isNaN(Number(value)) && !/^(true$|false$|->)/.test(value) ? showName(value) : quote(value)
}

export function describeProtection(protection: Protection): string {
  return protection.level === 'semi_protected'
    ? `semi_protected from rank ${protection.min_trust_rank}`
    : protection.level
}

export function describeScope({ subject, prefix = '', predicate }: LockScope): string {
  const subjects = subject === undefined ? `subjects that start with ${showName(prefix)}` : showName(subject)
  return predicate === undefined ? `all of ${subjects}` : `${showName(predicate)} of ${subjects}`
}

export function describeGrounds({ reason: { type, ...details }, reversible }: Omit<Notice, 'id'>): string {
  const facts = Object.entries(details).map(([name, value]) => `${name} ${printable(String(value))}`)
  return `${type} (${facts.join(', ')})${reversible ? '' : ', irreversible'}`
}

function sparing({ spares }: { spares?: string[] }): string {
  return spares ? `, sparing ${counted(spares.length, 'record')}` : ''
}

interface Words<K extends Kind> {
  /** What it says, after its kind's name. */
  readonly content: (body: BodyOf<K>, nameOf: (key: string) => string) => string
  /** What it does to its parent, if it ends that. */
  readonly undoes?: string
}

const WORDS: { readonly [K in Kind]: Words<K> } = {
  assert: {
    content: ({ subject, predicate, object }) => `${showName(subject)} ${showName(predicate)} = ${showValue(object)}`
  },
  epoch: { content: ({ name }) => showName(name) },
  endorse: { content: ({ target }) => shortId(target) },
  withdraw: { content: ({ target }) => shortId(target), undoes: 'withdrawn' },
  supersede: {
    content: ({ target, replacement, type, reason }) =>
      `${shortId(target)}${replacement ? ` with ${shortId(replacement)}` : ''} (${type}): ${reason}`
  },
  protect: {
    content: (body) =>
      `${shortId(body.target)} as ${describeProtection(body.protection)}${sparing(body)}: ${body.reason}`
  },
  trust: { content: (body, nameOf) => `${nameOf(body.agent)} at ${body.rank}${sparing(body)}: ${body.reason}` },
  spare: { content: ({ records, ruling }) => `${counted(records.length, 'record')} from ${shortId(ruling)}` },
  quarantine: {
    content: (body, nameOf) =>
      `${body.key ? `key ${nameOf(body.key)}` : shortId(body.target ?? '')}${sparing(body)}: ${describeGrounds(body)}`
  },
  lift: { content: ({ quarantine, reason }) => `${shortId(quarantine)}: ${reason}`, undoes: 'lifted' },
  appeal: { content: ({ quarantine, statement }) => `${shortId(quarantine)}: ${statement}` },
  dismiss: { content: ({ appeal, reason }) => `${shortId(appeal)}: ${reason}`, undoes: 'dismissed' },
  lock: {
    content: (body) =>
      `${describeScope(body)} as ${describeProtection(body.protection)}${sparing(body)}: ${body.reason}`
  },
  erase: {
    content: ({ quarantine, reason }) => `what ${shortId(quarantine)} hid: ${reason}`,
    undoes: 'made an erasure'
  }
}

export const wordsFor = <K extends Kind>(kind: K): Words<K> => WORDS[kind]
