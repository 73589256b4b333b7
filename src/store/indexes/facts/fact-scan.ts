/** Picks the index that suits a query, and walks its facts in (subject, predicate) order. */
import type { Kind } from '../../../record/schema.js'
import type { Row, Rows } from '../../disk/database.js'
import { compareKeys, type FactKey, keys, nameKey, namesIn, prefixes, subjectPrefixKey, under } from '../../keys.js'

/** Facts on which there ever was such a record, those that may be contested or at war, or these very ones. */
export type FactList =
  | { readonly author: string; readonly kind: Kind }
  | { readonly ref: string }
  | { readonly epoch: string }
  | { readonly facts: ReadonlySet<FactKey> }
  | 'disputed'

export interface FactFilter {
  readonly subject?: string
  readonly subjectPrefix?: string
  readonly predicate?: string
  /** Facts that are in none of these lists may be left out. */
  readonly lists?: readonly FactList[]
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

const byFact = (prefix: string): Index => ({
  prefix,
  factOf: (rest) => namesIn(rest).join(''),
  placeOf: (fact) => fact
})

function indexOfAll({ subject, predicate }: FactFilter): Index {
  if (predicate === undefined || subject !== undefined) return byFact(keys.head(''))
  return {
    prefix: prefixes.byPredicate(predicate),
    factOf: (rest) => rest + nameKey(predicate),
    placeOf: (fact) => namesIn(fact)[0]
  }
}

function prefixOf(list: Exclude<FactList, { facts: unknown }>): string {
  if (list === 'disputed') return keys.disputed('')
  if ('author' in list) return prefixes.byAuthor(list.author, list.kind)
  return 'ref' in list ? prefixes.byRef(list.ref) : prefixes.byEpoch(list.epoch)
}

interface Scanning {
  readonly rows: Rows
  /** What the fact keys start with. */
  readonly start: string
  readonly after: FactKey | undefined
  readonly found: (fact: FactKey, head?: Buffer) => ScannedFact
}

type Scan = AsyncGenerator<ScannedFact[]> | Generator<ScannedFact[]>

async function* scanIndex(
  { prefix, factOf, placeOf }: Index,
  { rows, start, after, found }: Scanning
): AsyncGenerator<ScannedFact[]> {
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

function* scanSet(facts: ReadonlySet<FactKey>, { start, after = '', found }: Scanning): Generator<ScannedFact[]> {
  const sorted = [...facts].filter((fact) => fact.startsWith(start) && compareKeys(fact, after) > 0).sort(compareKeys)
  for (let at = 0; at < sorted.length; at += PAGE_ROWS)
    yield sorted.slice(at, at + PAGE_ROWS).map((fact) => found(fact))
}

/** Each fact once. A page ends where that of some scan does, as what that scan has next is not known yet. */
async function* merge(scans: readonly Scan[]): AsyncGenerator<ScannedFact[]> {
  let open = scans.map((scan) => ({ scan, rest: [] as ScannedFact[] | undefined }))
  for (;;) {
    for (const one of open) while (one.rest?.length === 0) one.rest = (await one.scan.next()).value as typeof one.rest
    open = open.filter(({ rest }) => rest)
    const [end] = open.flatMap(({ rest }) => rest?.at(-1)?.fact ?? []).sort(compareKeys)
    if (end === undefined) return
    const page = new Map<FactKey, ScannedFact>()
    for (const { rest = [] } of open) {
      const taken = rest.splice(0, rest.findLastIndex(({ fact }) => compareKeys(fact, end) <= 0) + 1)
      for (const one of taken) page.set(one.fact, one)
    }
    yield [...page.values()].sort((a, b) => compareKeys(a.fact, b.fact))
  }
}

export function matcherFor(filter: FactFilter): (fact: FactKey) => boolean {
  const subjectPrefix = subjectPrefixKey(filter.subjectPrefix ?? '')
  const subject = filter.subject === undefined ? '' : nameKey(filter.subject)
  const predicate = filter.predicate === undefined ? undefined : nameKey(filter.predicate)
  return (fact) =>
    fact.startsWith(subject) &&
    fact.startsWith(subjectPrefix) &&
    (predicate === undefined || namesIn(fact)[1] === predicate)
}

/** Yields facts that don't match as well, so that the caller can bound its work and resume. */
export function scanFacts(rows: Rows, filter: FactFilter, after?: FactKey): Scan | ScannedFact[][] {
  const { subject, subjectPrefix = '', predicate, lists } = filter
  const start = subject === undefined ? subjectPrefixKey(subjectPrefix) : nameKey(subject)
  const matches = matcherFor(filter)
  const found = (fact: FactKey, head?: Buffer): ScannedFact => ({ fact, head, matches: matches(fact) })
  if (subject !== undefined && predicate !== undefined)
    return after === undefined ? [[found(start + nameKey(predicate))]] : []

  const scanning = { rows, start, after, found }
  const scans = lists?.map((list) =>
    list !== 'disputed' && 'facts' in list ? scanSet(list.facts, scanning) : scanIndex(byFact(prefixOf(list)), scanning)
  )
  if (!scans) return scanIndex(indexOfAll(filter), scanning)
  return scans.length === 1 ? (scans[0] as Scan) : merge(scans)
}
