import { expect, onTestFinished, test } from 'vitest'
import { VerifierPool } from '../../src/ingest/verifier.js'
import { testCharter } from '../support/keys.js'
import { claims, forged } from '../support/network-parts.js'
import { deliver, openReplica } from '../support/replica.js'

test('small writes that are checked together each get their own verdict, and keep their order', async () => {
  const verifier = new VerifierPool()
  onTestFinished(() => verifier.close())
  const replica = await openReplica(testCharter('commons'), { verifier })
  const isForged = (at) => at % 7 === 3
  // The last group is small enough to be checked at once, while the workers are still starting.
  const records = claims(97).map((record, at) => (isForged(at) ? forged(record) : record))
  const writes = [records.slice(0, 2), ...records.slice(2).map((record) => [record])]
  const receipts = (await Promise.all(writes.map((write) => deliver(replica, write)))).flat()
  expect(receipts.map(({ outcome, code }) => code ?? outcome)).toEqual(
    records.map((_, at) => (isForged(at) ? 'bad_signature' : 'admitted'))
  )
  expect([...replica.store.ledger().records()].map(({ id }) => id)).toEqual(
    records.filter((_, at) => !isForged(at)).map(({ id }) => id)
  )
})
