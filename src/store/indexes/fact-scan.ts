/** Picks the index that suits a query, and walks its facts in (subject, predicate) order. */
import type { Rows } from '../disk/database.js'
import { type FactKey, keys, nameKey, namesIn, prefixes, subjectPrefixKey, under } from '../keys.js'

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
  for (let last = after; ;) {
    // Starting past the last fact skips all its keys at once, however many revisions it has.
    const page = await rows.scan(
      last === undefined ? all : { gte: under(prefix + placeOf(last)).lt, lt: all.lt },
      PAGE_ROWS
    )
    const facts: ScannedFact[] = []
    for (const [key, value] of page) {
      const fact = ofHeads ? key.slice(prefix.length) : factOf(key.slice(prefix.length))
      if (fact !== last) facts.push(found(fact, ofHeads ? value : undefined))
      last = fact
    }
    yield facts
    if (page.length < PAGE_ROWS) return
  }
}
