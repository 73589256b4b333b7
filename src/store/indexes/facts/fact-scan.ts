/** Picks the index that suits a query, and walks its facts in (subject, predicate) order. */
import type { Row, Rows } from '../../disk/database.js'
import { type FactKey, keys, nameKey, namesIn, prefixes, subjectPrefixKey, under } from '../../keys.js'

export interface FactFilter {
  readonly subject?: string
  readonly subjectPrefix?: string
  readonly predicate?: string
  /** Facts on which this key ever made a claim. */
  readonly author?: string
  /** Facts that may be contested or at war. */
  readonly disputed?: boolean
}

interface Index {
  readonly prefix: string
  /** From a key, less the prefix, to its fact. */
  readonly factOf: (rest: string) => FactKey
  /** From a fact to the start of its keys, less the prefix. */
  readonly placeOf: (fact: FactKey) => string
}

export interface ScannedFact {
  readonly fact: FactKey
  readonly matches: boolean
  /** Its stored head, if the scan has read that anyway. */
  readonly head?: Buffer
}

const FIRST_PAGE_ROWS = 128
const PAGE_ROWS = 256

function indexFor({ subject, predicate, author, disputed }: FactFilter): Index {
  const byFact = (prefix: string): Index => ({
    prefix,
    factOf: (rest) => namesIn(rest).join(''),
    placeOf: (fact) => fact
  })
  if (disputed) return byFact(keys.disputed(''))
  if (author !== undefined) return byFact(prefixes.byAuthor(author, 'assert'))
  if (predicate === undefined || subject !== undefined) return byFact(keys.head(''))
  return {
    prefix: prefixes.byPredicate(predicate),
    factOf: (rest) => rest + nameKey(predicate),
    placeOf: (fact) => namesIn(fact)[0]
  }
}

/** Yields facts that don't match as well, so that the caller can bound its work and resume. */
export async function* scanFacts(rows: Rows, filter: FactFilter, after?: FactKey): AsyncGenerator<ScannedFact[]> {
  const subjectPrefix = subjectPrefixKey(filter.subjectPrefix ?? '')
  const start = filter.subject === undefined ? subjectPrefix : nameKey(filter.subject)
  const predicate = filter.predicate === undefined ? undefined : nameKey(filter.predicate)
  const found = (fact: FactKey, head?: Buffer): ScannedFact => ({
    fact,
    head,
    matches:
      fact.startsWith(start) &&
      fact.startsWith(subjectPrefix) &&
      (predicate === undefined || namesIn(fact)[1] === predicate)
  })
  if (filter.subject !== undefined && predicate !== undefined) {
    if (after === undefined) yield [found(start + predicate)]
    return
  }

  const { prefix, factOf, placeOf } = indexFor(filter)
  const all = under(prefix + start)
  const ofHeads = prefix === keys.head('')
  // Starting past the last fact skips all its keys at once, however many revisions it has.
  const scanAfter = (fact: FactKey | undefined, count: number): Promise<Row[]> =>
    rows.scan(fact === undefined ? all : { gte: under(prefix + placeOf(fact)).lt, lt: all.lt }, count)
  let [last, count] = [after, FIRST_PAGE_ROWS]
  for (let scanning: Promise<Row[]> | undefined = scanAfter(last, count); scanning;) {
    const page: Row[] = await scanning
    const facts: ScannedFact[] = []
    for (const [key, value] of page) {
      const fact = ofHeads ? key.slice(prefix.length) : factOf(key.slice(prefix.length))
      if (fact !== last) facts.push(found(fact, ofHeads ? value : undefined))
      last = fact
    }
    const [more, readsAhead] = [page.length === count, count === PAGE_ROWS]
    count = PAGE_ROWS
    // A long scan has LevelDB's thread fetch the next page meanwhile. The caller may never ask for it.
    scanning = more && readsAhead ? scanAfter(last, count) : undefined
    scanning?.catch(() => undefined)
    yield facts
    if (more) scanning ??= scanAfter(last, count)
  }
}
