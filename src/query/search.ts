/** Facts by their words, best first. */
import type { Fact, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Hits } from '../store/indexes/search/hits.js'
import { termsFor, type Word, wordFinder, wordsOf } from '../store/indexes/search/words.js'
import { Answers, type Judged } from './answers.js'
import type { FactHandle } from './fact-handle.js'
import type { View } from './view.js'

/** So many equal matches are sorted by name. More go by a hash of it, which needs no read of each. */
const MOST_SORTED_BY_NAME = 500
const HASHES = 2 ** 32
const HITS_A_STEP = 2048

/** A place in the order of results. */
interface Place {
  readonly score: number
  readonly byName: boolean
  readonly hash: number
  readonly fact: FactHandle
}

const cursorOf = ({ score, byName, fact }: Place): string => `${score}${byName ? 'n' : 'h'}${fact.cursor()}`

function placeOf(view: View, hits: Hits, cursor: string): Place {
  const [, score, order, id = ''] = /^(\d+)(\D)(.*)/.exec(cursor) ?? []
  const claim = view.cursor(id)
  const byName = order === 'n'
  const fact = view.claimBehind(claim)?.fact as FactHandle
  return { score: Number(score), byName, hash: byName ? 0 : hits.hashOf(claim.seq), fact }
}

const compare = (a: Place, b: Place): number => a.hash - b.hash || a.fact.compareNames(b.fact)

/** The hits of one score in order, some at a time. Hashes are spread evenly, so a span of them holds about as many as wanted. */
async function* placesAt(
  view: View,
  hits: Hits,
  score: number,
  count: number,
  wanted: number,
  after?: Place
): AsyncGenerator<Place> {
  const { anchors, hashes, scores } = hits
  const byName = after?.byName ?? count <= MOST_SORTED_BY_NAME
  for (
    let low = after?.hash ?? 0, span = byName ? HASHES : (HASHES * (wanted + 16)) / count;
    low < HASHES;
    low += span, span *= 2
  ) {
    const places: Place[] = []
    for (let at = 0; at < scores.length; at++) {
      const hash = hashes[at] as number
      if (scores[at] !== score || hash < low || hash >= low + span) continue
      const fact = view.claimBehind({ seq: anchors[at] as number })?.fact as FactHandle
      places.push({ score, byName, hash: byName ? 0 : hash, fact })
      await view.pace()
    }
    await view.pace(scores.length / HITS_A_STEP)
    yield* places.filter((place) => !after || compare(place, after) > 0).sort(compare)
  }
}

async function* placesIn(view: View, hits: Hits, wanted: number, after?: Place): AsyncGenerator<Place> {
  const counts = new Uint32Array(2 ** 16)
  for (let at = 0; at < hits.scores.length; at++) (counts[hits.scores[at] as number] as number)++
  for (let score = after?.score ?? counts.length - 1; score > 0; score--) {
    const count = counts[score]
    if (count) yield* placesAt(view, hits, score, count, wanted, score === after?.score ? after : undefined)
  }
}

/** The index knows nothing of epochs, and may be behind a quarantine. */
async function hasWords(view: View, { fact, pages, contest }: Judged, words: readonly Word[]): Promise<boolean> {
  const found = wordFinder(words)
  if ([fact.subject, fact.predicate, fact.value].some((text) => typeof text === 'string' && found(text))) return true
  const seen = new Set<string>()
  for (const page of [contest.ranked, ...pages]) {
    for (const card of page) {
      if (seen.size === seen.add(card.valueHash).size) continue
      const { object } = contest.fact.recordOf(card).body
      if (typeof object === 'string' && found(object)) return true
      await view.pace()
    }
  }
  return false
}

export async function searchFacts(view: View, request: Request<'search'>): Promise<Reply<'search'>> {
  const { q, limit, cursor } = request
  const words = wordsOf(q)
  if (words.length === 0 || words.length > LIMITS.searchWords) {
    const problem = `A search takes 1 to ${LIMITS.searchWords} words of letters or digits, and this has ${words.length}.`
    throw new EpistemeError('bad_request', problem)
  }
  const complete = view.searchLag === 0
  const hits = await view.search(termsFor(words))
  const answers = new Answers(view, request)
  const facts: Fact[] = []
  let bytes = 0
  let last: Place | undefined
  for await (const place of placesIn(
    view,
    hits,
    limit,
    cursor === undefined ? undefined : placeOf(view, hits, cursor)
  )) {
    const judged = await answers.of(place.fact)
    if (judged && (await hasWords(view, judged, words))) {
      if (last && (facts.length === limit || bytes >= LIMITS.pageBytes))
        return { facts, complete, next: cursorOf(last) }
      facts.push(judged.fact)
      bytes += judged.bytes
      last = place
    }
    await view.pace()
  }
  return { facts, complete, next: null }
}
