/** The records that a ruling bears on. */
import { CONTENT_KINDS, type Crowd } from '../../governance/kinds.js'
import type { LockScope } from '../../governance/rulings.js'
import { walk } from '../disk/database.js'
import { namesIn, prefixes, trailingNumber, under } from '../keys.js'
import type { Ledger } from '../ledger.js'
import { scanFacts } from './facts/fact-scan.js'
import { decodeHead } from './facts/head.js'

const PAGE_RECORDS = 256

async function* onFacts(
  ledger: Ledger,
  { subject, prefix, predicate }: LockScope
): AsyncGenerator<number[], void, void> {
  for await (const page of scanFacts(ledger.rows, { subject, subjectPrefix: prefix, predicate })) {
    let seqs: number[] = []
    for (const { fact, matches, head: bytes } of page) {
      const head = matches && (bytes ? decodeHead(bytes) : ledger.head(fact))
      if (!head) continue
      for (const shelf of ['live', 'past'] as const) {
        for (const claim of ledger.claimsOn(head, shelf)) {
          seqs.push(claim)
          if (head.supersessions > 0) for (const seq of ledger.children(claim, ['supersede'])) seqs.push(seq)
          if (seqs.length < PAGE_RECORDS) continue
          yield seqs
          seqs = []
        }
      }
    }
    yield seqs
  }
}

/** A page at a time. Records of an open transaction may be among them, or not. */
export async function* membersOf(ledger: Ledger, crowd: Crowd): AsyncGenerator<number[], void, void> {
  if ('facts' in crowd) return yield* onFacts(ledger, crowd.facts)
  const { group, of } = crowd
  if (group === 'supersessionsOf') {
    const seq = ledger.seqOf(of)
    // Of an erased claim there is nothing left to judge.
    return yield seq === undefined ? [] : ledger.children(seq, ['supersede'])
  }
  for (const kind of group === 'signedBy' ? CONTENT_KINDS : (['supersede'] as const)) {
    for await (const page of walk(ledger.rows, under(prefixes.byAuthor(of, kind))))
      yield page.map(([key]) => trailingNumber(key))
  }
  if (group === 'signedBy' || !ledger.hasLocks) return
  const prefix = prefixes.byAuthor(of, 'assert')
  const isLocked = (key: string): boolean => ledger.locksOn(namesIn(key.slice(prefix.length)).join('')).length > 0
  for await (const page of walk(ledger.rows, under(prefix)))
    yield page.flatMap(([key]) => (isLocked(key) ? trailingNumber(key) : []))
}
