/** Copying from a store that may be damaged into a fresh one, and comparing the two. */
import { messageOf } from '../errors.js'
import { type Rows, walk } from './database.js'
import { keys, prefixes, under } from './keys.js'
import type { Store } from './store.js'
import { TimeOrder } from './time-order.js'
import type { Transaction } from './transaction.js'
import { decodeHead, decodeJournal, encodeHead, encodeStanding, rawEntry, UNTOUCHED } from './values.js'

export type JournalItem =
  | { readonly seq: number; readonly wire: Uint8Array; readonly received: number }
  | { readonly seq: number; readonly change: Buffer; readonly of: number }
  | { readonly seq: number; readonly damage: string }

/** Point reads, so that one bad block costs only the entries in it. */
export function readJournal(rows: Rows, seq: number): JournalItem | undefined {
  try {
    const bytes = rows.get(keys.journal(seq))
    if (!bytes) return undefined
    const raw = rawEntry(bytes)
    return raw ? { seq, ...raw } : { seq, change: bytes, of: (decodeJournal(seq, bytes) as { of: number }).of }
  } catch (error) {
    return { seq, damage: messageOf(error) }
  }
}

/** Keeps a past change of standing, so that event ids mean the same after a rebuild. */
export function copyChange(
  transaction: Transaction,
  { seq, change, of }: { seq: number; change: Buffer; of: number }
): void {
  if (!transaction.rows.get(keys.journal(of))) return
  transaction.changes.set(keys.journal(seq), change)
  transaction.lastSeq = seq
}

/** Pending records and the rejection log, which the journal can't give back. */
export async function copyLocalState(from: Rows, to: Store): Promise<void> {
  for (const prefix of [prefixes.pending, prefixes.rejections, keys.rejectionOf('')]) {
    for await (const page of walk(from, under(prefix))) await to.database.write(new Map(page), { flush: true })
  }
}

const INDEXES = {
  i: 'id index',
  s: 'standing',
  c: 'current claims',
  h: 'superseded claims',
  p: 'predicate index',
  x: 'conflict index',
  a: 'author index',
  r: 'reference index',
  u: 'audit trail',
  P: 'protect rulings',
  T: 'trust rulings',
  Q: 'record quarantines',
  K: 'key quarantines',
  S: 'spares'
}

/** A value without what depends on the order of writes. */
function meaningOf(key: string, value: Buffer | undefined): string | undefined {
  if (key.startsWith('s')) return (value ?? encodeStanding(UNTOUCHED)).toString('hex')
  if (!value || !key.startsWith('c')) return value?.toString('hex')
  const head = decodeHead(value)
  return encodeHead({ ...head, live: new Set([...head.live].sort()) }).toString('hex')
}

async function compareIndex(stored: Rows, rebuilt: Rows, prefix: string): Promise<string | undefined> {
  const faults = { missing: 0, wrong: 0, stray: 0 }
  for await (const page of walk(rebuilt, under(prefix))) {
    for (const [key, value] of page) {
      const found = stored.get(key)
      if (meaningOf(key, found) !== meaningOf(key, value)) faults[found ? 'wrong' : 'missing']++
    }
  }
  for await (const page of walk(stored, under(prefix))) {
    faults.stray += page.filter(
      ([key, value]) => !rebuilt.get(key) && meaningOf(key, value) !== meaningOf(key, undefined)
    ).length
  }
  const found = Object.entries(faults).filter(([, count]) => count > 0)
  return found.length > 0 ? found.map(([fault, count]) => `${count} ${fault}`).join(', ') : undefined
}

async function compareOrder(stored: Rows, { ordered: rebuilt }: Store): Promise<string | undefined> {
  const order = await TimeOrder.load(stored)
  if (order.size !== rebuilt.size)
    return `it covers ${order.size} records, and the journal holds ${rebuilt.size} good ones`
  for (let begin = 0; begin < order.size; begin += 1000) {
    const end = Math.min(order.size, begin + 1000)
    const [one, other] = [order, rebuilt].map((set) => JSON.stringify([set.fingerprint(0, end), set.items(begin, end)]))
    if (one !== other) return `it is wrong between positions ${begin} and ${end}`
  }
  return undefined
}

/** One line for each index that differs from what the records give. It names no fact, as one may be quarantined. */
export async function compareIndexes(stored: Rows, rebuilt: Store): Promise<string[]> {
  const checks: [string, () => Promise<string | undefined>][] = Object.entries(INDEXES).map(([prefix, name]) => [
    name,
    () => compareIndex(stored, rebuilt.database, prefix)
  ])
  checks.push(['sync order and digest', () => compareOrder(stored, rebuilt)])
  const damage: string[] = []
  for (const [name, check] of checks) {
    const fault = await check().catch((error: unknown) => `unreadable (${messageOf(error)})`)
    if (fault) damage.push(`${name}: ${fault}`)
  }
  return damage
}
