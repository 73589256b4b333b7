/** Facts and their winners. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import type { FactFilter, FactList } from '../store/indexes/facts/fact-scan.js'
import { Answers, type Decided, type Judged } from './answers.js'
import type { Pages } from './contest.js'
import { type FactHandle, valueHashOf } from './fact-handle.js'
import { MORE, pageOfFacts } from './paging.js'
import type { View } from './view.js'

const NOTICES_PER_PAGE = 20

type Filters = Pick<Request<'query'>, 'subject' | 'predicate' | 'subject_prefix' | 'author' | 'by' | 'ref'>

export const signedBy = (author: string): FactList[] => [
  { author, kind: 'assert' },
  { author, kind: 'endorse' }
]

/** The facts with a claim in an epoch that the key has superseded. */
export async function epochsEndedBy(view: View, key: string): Promise<FactList[]> {
  const epochs = new Set((await view.endingsBy(key)).flatMap((ending) => view.parentOf(ending) ?? []))
  return [...epochs].map((epoch) => ({ epoch }))
}

export function filterOf({ subject, predicate, subject_prefix: subjectPrefix, author, by, ref }: Filters): FactFilter {
  const lists = ref !== undefined ? [{ ref }] : author ? [{ author, kind: 'assert' } as const] : by?.flatMap(signedBy)
  return { subject, predicate, subjectPrefix, lists }
}

export function hasAuthor(pages: Pages, author: string | undefined): boolean {
  return author === undefined || pages.some((page) => page.some(({ backing }) => backing.owner === author))
}

export function refersTo({ fact, contest }: Judged, ref: string | undefined): boolean {
  if (ref === undefined || (typeof fact.value === 'object' && fact.value.ref === ref)) return true
  const hash = valueHashOf({ ref })
  return (
    !!fact.values && contest.pages.some((page) => page.some((one) => one.valueHash === hash && contest.competes(one)))
  )
}

export const findingOf = ({ fact, bytes }: Decided) => ({ item: fact, cursor: fact.winner, bytes })

export async function queryFacts(view: View, request: Request<'query'>): Promise<Reply<'query'>> {
  const { subject, subject_prefix: subjectPrefix, author, ref } = request
  const answers = new Answers(view, request)
  const quarantines = new Set<string>()
  let hiddenClaims = 0
  async function examine(handle: FactHandle, isPastPage: boolean) {
    const { cards, hidden } = await answers.contenders(handle)
    const judged = hasAuthor(cards, author) ? await answers.decide(handle, cards) : undefined
    const decided = judged && refersTo(judged, ref) ? judged : undefined
    // A count must not tell of a hidden claim's value or, asked letter by letter under a prefix, spell out its subject.
    const tells = decided !== undefined || (ref === undefined && (!subjectPrefix || subject !== undefined))
    const concealed = tells ? hidden.filter(({ owner }) => author === undefined || owner === author) : []
    if (isPastPage && concealed.length > 0) return MORE
    hiddenClaims += concealed.length
    for (const claim of concealed) for (const id of claim.quarantines) quarantines.add(id)
    return decided && findingOf(decided)
  }
  const { items, next } = await pageOfFacts(view, filterOf(request), request, (handle, isPastPage) => {
    const lone = (author ?? ref) === undefined && answers.alone(handle)
    return lone ? findingOf(lone) : examine(handle, isPastPage)
  })
  const notices = [...quarantines]
    .sort()
    .slice(0, NOTICES_PER_PAGE)
    .map((id) => view.notice(id))
  return { facts: items, hidden: { claims: hiddenClaims, quarantines: notices }, next }
}
