/** The tools that only read. None can ask for quarantined content. */
import { z } from 'zod'
import type { Reader } from '../client/reader.js'
import type { Reply } from '../contract/replies.js'
import { requests } from '../contract/requests.js'
import { describeProtection } from '../contract/words.js'
import { EpistemeError } from '../errors.js'
import { LENSES } from '../governance/charter.js'
import { hex32 } from '../record/schema.js'
import { BYTES, COUNTS, fittingPage, startOf } from './bounds.js'
import { bounded, claimShape, entryShape, factShape, type Shaper, signedShape } from './shapes.js'
import { factName, spelt, speltPrefix, toolUsing, visibleRecord } from './tool.js'

interface Reading {
  readonly reader: Reader
  readonly shaper: Shaper
}

const tool = toolUsing<Reading>()

const paging = {
  limit: z.int().min(1).max(COUNTS.mostOnPage).default(COUNTS.page),
  cursor: z.string().optional().describe('The `next` of the page before')
}
const judging = {
  lens: z.enum(LENSES).optional().describe("How the winner is picked; the cluster's way unless given"),
  known_at: z
    .union([z.string(), z.number()])
    .pipe(requests.query.shape.known_at.unwrap() as z.ZodType<number, string | number>)
    .optional()
    .describe('Answer as was believed then, such as 2026-01-31T12:00:00Z')
}
const next = z.string().nullable().describe('The cursor for more, or null at the end')
const facts = z.array(factShape)

const lostPlace = (): EpistemeError =>
  new EpistemeError('bad_request', 'The cursor has no place in this answer. Start again without it.')

/** A claim's value and then its source, a part at a time. The cursor counts characters through both. */
async function partOf({ reader, shaper }: Reading, subject: string, id: string, cursor = '0') {
  const { record } = await visibleRecord(reader, id)
  if (record.kind !== 'assert' || record.subject.normalize('NFC') !== subject.normalize('NFC'))
    throw new EpistemeError('bad_reference', `${id} is not a claim on that subject.`)
  const { object, source = '' } = record
  const value = typeof object === 'object' ? object.ref : String(object)
  const [at, end] = [Number(cursor), value.length + source.length]
  if (!/^\d+$/.test(cursor) || at > end) throw lostPlace()
  const field = at < value.length || source === '' ? ('value' as const) : ('source' as const)
  const text = startOf(field === 'value' ? value.slice(at) : source.slice(at - value.length), BYTES.part)
  const reached = at + text.length
  return { facts: [], part: { ...shaper.signed(record), field, text }, next: reached < end ? String(reached) : null }
}

const get = tool({
  title: 'Get facts',
  description:
    "Read a subject's facts, or one of them: the winning value, who claims it, and from what source. " +
    'If `contested` is true, others claim another value: see `why` before relying on it.',
  inputSchema: z.strictObject({
    ...factName,
    predicate: factName.predicate.optional(),
    ...judging,
    id: hex32.optional().describe("Read this claim's value and source in full, in parts, if they came `cut`"),
    ...paging
  }),
  outputSchema: z.object({
    facts,
    part: signedShape.extend({ field: z.enum(['value', 'source']), text: z.string() }).optional(),
    next
  }),
  async run({ id, ...asked }, reading) {
    if (id) return partOf(reading, asked.subject, id, asked.cursor)
    const { reader, shaper } = reading
    const query = await spelt(reader, asked)
    const valueBytes = query.predicate === undefined ? BYTES.text : BYTES.namedValue
    return fittingPage(
      query,
      async (paging) => {
        const { facts, next } = await reader.query({ ...query, ...paging })
        return { facts: facts.map((fact) => shaper.fact(fact, valueBytes)), next }
      },
      (page) => page.facts.length
    )
  }
})

const search = tool({
  title: 'Search facts',
  description:
    'Find the facts that have every word in their subject, predicate or a text value, best first. ' +
    'It matches words, not meaning, so use few. Search before writing, to reuse the names that others use.',
  inputSchema: z.strictObject({ query: requests.search.shape.q, ...paging }),
  outputSchema: z.object({ facts, complete: z.boolean().describe('False while the index is catching up'), next }),
  run: ({ query, ...asked }, { reader, shaper }) =>
    fittingPage(
      asked,
      async (paging) => {
        const { facts, complete, next } = await reader.search(query, paging)
        return { facts: facts.map((fact) => shaper.fact(fact)), complete, next }
      },
      (page) => page.facts.length
    )
})

const history = tool({
  title: "A fact's history",
  description: 'List every claim on a fact, replaced ones too, and who replaced or endorsed it and why. Oldest first.',
  inputSchema: z.strictObject({ ...factName, ...paging }),
  outputSchema: z.object({ history: z.array(entryShape), next }),
  async run(asked, { reader, shaper }) {
    const query = await spelt(reader, asked)
    return fittingPage(
      query,
      async (paging) => {
        const { history, next } = await reader.connection.get<Reply<'history'>>('v1/history', { ...query, ...paging })
        return { history: history.map((shown) => shaper.entry(shown)), next }
      },
      (page) => page.history.length
    )
  }
})

const why = tool({
  title: 'Why a value wins',
  description:
    "List a fact's competing claims, best first, each with its signer and why it wins or loses, and its locks.",
  inputSchema: z.strictObject({ ...factName, ...judging, ...paging }),
  outputSchema: z.object({
    winner: z.string().nullable(),
    contested: z.boolean(),
    claims: z.array(claimShape.extend({ rank: z.number(), wins: z.boolean(), rule: z.string(), why: z.string() })),
    claim_count: z.number().describe('All that compete. Pages reach the best 1,000, or fewer if they are long'),
    quarantined_claims: z.number(),
    locks: z.array(signedShape.extend({ level: z.string(), reason: z.string() })),
    next
  }),
  async run({ limit, cursor, ...asked }, { reader, shaper }) {
    const query = await spelt(reader, asked)
    const { subject, predicate } = query
    const [{ facts, hidden }, covering] = await Promise.all([
      reader.query({ ...query, explain: true }),
      reader.connection.get<Reply<'locks'>>('v1/locks', { subject, predicate, limit: COUNTS.locks })
    ])
    const { winner = null, contested = false, claims: all = [], claim_count = 0 } = facts[0] ?? {}
    const locks = covering.locks.map((lock) =>
      bounded(
        { ...shaper.signed(lock), level: describeProtection(lock.protection), reason: lock.reason },
        { reason: BYTES.text }
      )
    )
    const first = all.findIndex(({ id }) => id === cursor) + 1
    if (cursor !== undefined && first === 0) throw lostPlace()
    return fittingPage(
      { limit },
      ({ limit }) => {
        const claims = all.slice(first, first + limit).map((claim) => {
          const { rank, wins = false, rule = '', why = '' } = claim
          return { ...shaper.claim(claim), rank, wins, rule, why: startOf(why, BYTES.text) }
        })
        const next = first + limit < all.length ? (claims.at(-1)?.id ?? null) : null
        return { winner, contested, claims, claim_count, quarantined_claims: hidden.claims, locks, next }
      },
      (page) => page.claims.length
    )
  }
})

const conflicts = tool({
  title: 'List conflicts',
  description: 'List the facts on which claims disagree, and those where writers keep reverting each other.',
  inputSchema: z.strictObject({ subject_prefix: requests.conflicts.shape.subject_prefix, ...paging }),
  outputSchema: z.object({
    facts,
    edit_wars: z.array(z.object({ subject: z.string(), predicate: z.string(), reverts: z.number() })),
    next
  }),
  async run(asked, { reader, shaper }) {
    const prefix = await speltPrefix(reader, asked.subject_prefix)
    return fittingPage(
      asked,
      async (paging) => {
        const { contested, edit_wars: wars, next } = await reader.conflicts({ subject_prefix: prefix, ...paging })
        return {
          facts: contested.map((fact) => shaper.fact(fact)),
          edit_wars: wars.map(({ subject, predicate, reverts }) => ({ subject, predicate, reverts: reverts.length })),
          next
        }
      },
      (page) => page.facts.length + page.edit_wars.length
    )
  }
})

export const READ_TOOLS = { get, search, history, why, conflicts }
