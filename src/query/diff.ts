/** What was believed at one time and not at another. */
import { gistOf } from '../contract/gist.js'
import type { Change, Fact, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import type { Value } from '../record/schema.js'
import { Answers, type Judged } from './answers.js'
import { filterOf, hasAuthor, refersTo } from './facts.js'
import { pageOfFacts } from './paging.js'
import type { View } from './view.js'

/** Each page gathers anew, and holds the names in memory. */
const MOST_GATHERED = 50_000
const MOST_LISTS = 64

const valuesOf = (fact?: Fact): Value[] => fact?.values ?? (fact && fact.value !== null ? [fact.value] : [])

/** One of the two must be there. */
export function changeBetween(was: Fact | undefined, is: Fact | undefined): Change {
  const { subject, predicate } = (is ?? was) as Fact
  const lists = (is?.values ?? was?.values) && { from_values: valuesOf(was), to_values: valuesOf(is) }
  return { subject, predicate, from: was?.value ?? null, to: is?.value ?? null, ...lists }
}

export async function diffFacts(view: View, request: Request<'diff'>): Promise<Reply<'diff'>> {
  const { from, to, limit, author, ref } = request
  const [after, upTo] = [Math.min(from, to ?? Infinity), Math.max(from, to ?? Infinity)]
  const filter = filterOf(request)
  // With W of N records in the span, gathering their facts reads W, and a plain scan about limit * N / W.
  const most = (records: number): number => Math.min(MOST_GATHERED, Math.sqrt(limit * records))
  const touched = request.subject === undefined && ref === undefined && (await view.factsTouched(after, upTo, most))
  const gathered = touched && touched.length <= MOST_LISTS
  const sides = [from, to].map((time) => new Answers(view, { ...request, known_at: time }))
  const wanted = (side: Judged | undefined): boolean =>
    side !== undefined && refersTo(side, ref) && hasAuthor(side.pages, author)

  const { items, next } = await pageOfFacts(
    view,
    gathered ? { ...filter, lists: touched } : filter,
    request,
    async (fact) => {
      const time = fact.loneClaim()?.time
      if (time !== undefined && (time <= after || time > upTo)) return undefined
      const [was, is] = [await sides[0]?.of(fact), await sides[1]?.of(fact)]
      const either = is ?? was
      if (!either || gistOf(was?.fact) === gistOf(is?.fact) || !(wanted(was) || wanted(is))) return undefined
      const item = changeBetween(was?.fact, is?.fact)
      return { item, cursor: either.fact.winner, bytes: (was?.bytes ?? 0) + (is?.bytes ?? 0) }
    }
  )
  return { changes: items, next }
}
