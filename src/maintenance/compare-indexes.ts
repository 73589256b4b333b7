/** Holds a store's indexes against those that its records give. */
import { type Finding, unheard, unlessDamaged } from '../store/damage.js'
import { type Rows, walk } from '../store/disk/database.js'
import { INDEX_FOLDER } from '../store/disk/volume.js'
import { readCheckpoint } from '../store/indexes/checkpoint.js'
import { decodeCards, encodeCards } from '../store/indexes/facts/cards.js'
import { decodeHead } from '../store/indexes/facts/head.js'
import { isPaged } from '../store/indexes/facts/shelf.js'
import { TimeOrder } from '../store/indexes/order/time-order.js'
import { COMPARABLE_INDEXES, keys, prefixes, under } from '../store/keys.js'
import type { Store } from '../store/store.js'
import { encodeStanding, UNTOUCHED } from '../store/values.js'

/** An entry, without what depends on how the records were batched. */
type Meaning = (rows: Rows, value: Buffer | undefined) => string | undefined

const asStored: Meaning = (_, value) => value?.toString('hex')

const MEANINGS: Record<string, Meaning> = {
  [prefixes.standings]: (rows, value) => asStored(rows, value ?? encodeStanding(UNTOUCHED)),
  [keys.head('')]: (rows, value) => {
    if (!value) return undefined
    const head = decodeHead(value)
    const [live, past] = (['live', 'past'] as const).map((name) => {
      if (!isPaged(head[name])) return head[name]
      const pages = head[name].seqs.map((page) => rows.get(keys.cards(head.anchor, name, page)))
      return pages.flatMap((page) => (page ? decodeCards(page) : [])).map((card) => encodeCards([card]).toString('hex'))
    })
    return JSON.stringify({ ...head, live, past })
  }
}

async function compareIndex(stored: Rows, rebuilt: Rows, prefix: string): Promise<string | undefined> {
  const meaningOf = MEANINGS[prefix] ?? asStored
  const faults = { missing: 0, wrong: 0, stray: 0 }
  for await (const page of walk(rebuilt, under(prefix))) {
    for (const [key, value] of page) {
      const found = stored.get(key)
      if (meaningOf(stored, found) !== meaningOf(rebuilt, value)) faults[found ? 'wrong' : 'missing']++
    }
  }
  for await (const page of walk(stored, under(prefix))) {
    faults.stray += page.filter(
      ([key, value]) => !rebuilt.get(key) && meaningOf(stored, value) !== meaningOf(stored, undefined)
    ).length
  }
  const found = Object.entries(faults).filter(([, count]) => count > 0)
  return found.length > 0 ? found.map(([fault, count]) => `${count} ${fault}`).join(', ') : undefined
}

async function compareOrder(stored: Rows, { ordered: rebuilt }: Store): Promise<string | undefined> {
  const order = await TimeOrder.load(stored, unheard)
  if (order.size !== rebuilt.size || order.size !== readCheckpoint(stored, unheard).records)
    return `it covers ${order.size} records, and the journal holds ${rebuilt.size} good ones`
  for (let begin = 0; begin < order.size; begin += 1000) {
    const end = Math.min(order.size, begin + 1000)
    const [one, other] = [order, rebuilt].map((set) => JSON.stringify([set.fingerprint(0, end), set.items(begin, end)]))
    if (one !== other) return `it is wrong between positions ${begin} and ${end}`
  }
  return undefined
}

/** One finding for each index that differs. It names no fact, as one may be quarantined. */
export async function compareIndexes(stored: Rows, rebuilt: Store): Promise<Finding[]> {
  const checks = Object.entries(COMPARABLE_INDEXES).map(
    ([prefix, name]): [string, () => Promise<string | undefined>] => [
      name,
      () => compareIndex(stored, rebuilt.ledger().rows, prefix)
    ]
  )
  checks.push(['sync order and digest', () => compareOrder(stored, rebuilt)])
  const findings: Finding[] = []
  for (const [name, check] of checks) {
    const fault = await unlessDamaged(findings, check)
    if (fault) findings.push({ file: INDEX_FOLDER, problem: `${name}: ${fault}` })
  }
  return findings
}
