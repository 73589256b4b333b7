/** Facts and records as agents see them. Whatever a writer chose is in a field of its own, beside its signer. */
import { z } from 'zod'
import type { Claim, Fact, Shown } from '../contract/replies.js'
import { valueKey } from '../record/order.js'
import type { Value } from '../record/schema.js'
import { BYTES, COUNTS, startOf } from './bounds.js'

export type NameOf = (key: string) => string

export const valueShape = z.union([z.string(), z.number(), z.boolean(), z.object({ ref: z.string() })])
export const cutShape = z.array(z.string()).optional().describe('The fields that hold only their start')

export const signedShape = z.object({
  id: z.string(),
  author: z.string().describe('The key that signed it'),
  author_name: z.string(),
  yours: z.literal(true).optional(),
  time: z.string(),
  cut: cutShape
})

const claimFields = { value: valueShape, source: z.string().optional(), confidence: z.number().optional() }

export const claimShape = signedShape.extend({ ...claimFields, endorsers: z.number().optional() })

export const factShape = z.object({
  subject: z.string(),
  predicate: z.string(),
  value: valueShape,
  winner: z.string().describe("The winning claim's id"),
  contested: z.boolean(),
  won_by: z.string().optional(),
  values: z.array(valueShape).optional().describe('Where the predicate takes many. `why` lists them all'),
  value_count: z.number().optional(),
  claims: z.array(claimShape).describe('The winner and its best rivals. `why` lists them all'),
  claim_count: z.number(),
  cut: cutShape
})

export const entryShape = signedShape.extend({
  kind: z.string(),
  status: z.string(),
  quarantined: z.literal(true).optional().describe('Its content is hidden'),
  locked_out: z.literal(true).optional(),
  ...z.object(claimFields).partial().shape,
  target: z.string().optional(),
  replacement: z.string().optional(),
  reason: z.string().optional()
})

function shortened(value: Value, mostBytes: number): Value {
  if (typeof value === 'object') return { ref: startOf(value.ref, mostBytes) }
  return typeof value === 'string' ? startOf(value, mostBytes) : value
}

type Field = Value | Value[] | null | undefined

/** Cuts the fields that have a bound, and lists those that it shortened. */
export function bounded<Item extends { [F in Name]?: Field }, Name extends string>(
  item: Item,
  bounds: Record<Name, number>
): Item & { cut?: string[] } {
  const changed = Object.entries<number>(bounds).flatMap(([name, mostBytes]) => {
    const whole: Field = item[name as Name]
    if (whole === undefined || whole === null) return []
    const start = Array.isArray(whole) ? whole.map((one) => shortened(one, mostBytes)) : shortened(whole, mostBytes)
    return JSON.stringify(start) === JSON.stringify(whole) ? [] : [[name, start] as const]
  })
  return changed.length > 0 ? { ...item, ...Object.fromEntries(changed), cut: changed.map(([name]) => name) } : item
}

/** The best claim of each value before any second one, so that a crowd in agreement does not hide a dissenter. */
function leading(claims: readonly Claim[]): Claim[] {
  const seen = new Set<string>()
  const firsts = claims.filter(({ object }) => seen.size < COUNTS.claims && seen.size < seen.add(valueKey(object)).size)
  const chosen = new Set([...new Set([...firsts, ...claims])].slice(0, COUNTS.claims))
  return claims.filter((claim) => chosen.has(claim))
}

/** A record may be dated beyond the calendar. */
const showTime = (time: number): string => new Date(time).toJSON() ?? String(time)

export class Shaper {
  constructor(
    private readonly nameOf: NameOf,
    private readonly ownKey: string | undefined
  ) {}

  signed({ id, author, time }: Pick<Shown, 'id' | 'author' | 'time'>): z.infer<typeof signedShape> {
    const name = startOf(this.nameOf(author), BYTES.brief)
    return { id, author, author_name: name, yours: author === this.ownKey || undefined, time: showTime(time) }
  }

  claim(claim: Claim): z.infer<typeof claimShape> {
    const { object: value, source, confidence, signers, author } = claim
    const endorsers = signers.filter((signer) => signer !== author).length || undefined
    return bounded(
      { ...this.signed(claim), value, source, confidence, endorsers },
      { value: BYTES.text, source: BYTES.source }
    )
  }

  fact(fact: Fact, valueBytes = BYTES.text): z.infer<typeof factShape> {
    const { subject, predicate, value, winner, contested, won_by, value_count, claim_count } = fact
    const values = fact.values?.slice(0, COUNTS.values)
    const claims = leading(fact.claims).map((claim) => this.claim(claim))
    return bounded(
      { subject, predicate, value, winner, contested, won_by, values, value_count, claims, claim_count },
      { value: valueBytes, values: BYTES.brief }
    )
  }

  entry(shown: Shown): z.infer<typeof entryShape> {
    const { kind, status, quarantined, locked_out: lockedOut, record } = shown
    const {
      object: value,
      source,
      confidence,
      target,
      replacement,
      reason
    } = (record ?? {}) as Partial<
      Pick<Claim, 'object' | 'source' | 'confidence'> & { target: string; replacement: string; reason: unknown }
    >
    const standing = { kind, status, quarantined: quarantined || undefined, locked_out: lockedOut || undefined }
    const content = {
      value,
      source,
      confidence,
      target,
      replacement,
      reason: typeof reason === 'string' ? reason : undefined
    }
    return bounded(
      { ...this.signed(shown), ...standing, ...content },
      { value: BYTES.text, source: BYTES.source, reason: BYTES.text }
    )
  }
}
