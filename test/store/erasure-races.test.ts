/** Where an erasure meets a repair or a batch. */
import { truncateSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { isPeersFault } from '../../src/ingest/receipt.js'
import { systemClock } from '../../src/runtime.js'
import { JOURNAL } from '../support/damage.js'
import { sign, testCharter } from '../support/keys.js'
import { deliver, openReplica } from '../support/replica.js'

const LULL_MS = 1000
const charter = testCharter('sovereign', { edition: 2, erasure: 'one_operator' })

test('a peer is not blamed for a record that waits within its batch, and that an erasure may admit', async () => {
  const claim = sign('alice', 'assert', { object: 1 })
  const edit = sign('bob', 'supersede', { target: claim.id })
  const [receipt] = await deliver(await openReplica(charter), [edit, claim], { via: 'sync', peer: 'ahead' })
  expect([receipt.code, isPeersFault(receipt)]).toEqual(['not_allowed', false])
})

test('a purge that is due does nothing once a repair has lost its erasure', async () => {
  const timers = []
  const after = (ms, task) => (ms === LULL_MS ? (timers.push(task), () => undefined) : systemClock.after(ms, task))
  const replica = await openReplica(charter, { clock: { ...systemClock, after } })
  const claim = sign('alice', 'assert', { object: 1 })
  const quarantine = sign('operator', 'quarantine', { target: claim.id, reversible: false })
  await deliver(replica, [claim, quarantine, sign('operator', 'erase', { quarantine: quarantine.id })])
  truncateSync(join(replica.folder, JOURNAL))
  await replica.keeper.scrubNow()
  expect(timers).toHaveLength(1)
  timers[0]()
  await replica.purger.running
  expect([replica.ingest.failure, replica.purger.purges]).toEqual([undefined, 0])
})
