// Kills a purge at chosen points. The next start must finish it, and hold every other record as it was.
import assert from 'node:assert/strict'
import { hash } from 'node:crypto'
import { cpSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { signRecord } from '../../dist/record/signer.js'
import { signerNamed } from '../../dist/sim/workload/cast.js'
import { waitingIds } from '../../dist/store/local/waiting-room.js'
import { runUntil } from './fatal-call.js'
import { ERASING, withSampleReplica } from './sample-replica.js'
import { sampleHistory } from './sample-store.js'
import { filesHolding } from './traces.js'

const SECRETS = 20
const GROUNDS = { reason: { type: 'safety_violation', policy_version: '1' }, authority: { type: 'operator' } }
const textOf = (name) => `z${hash('sha256', name).slice(0, 16)}`

function sign(name, kind, fields) {
  const signer = signerNamed(name)
  return signRecord({ v: 1, cluster: 'sample', kind, author: signer.publicKey, time: 1.7e12, ...fields }, signer)
}

const purgeAndDie = (data, point) => runUntil('purge-and-die.js', data, point)

/** Leaves a folder that has taken erasures, of claims all through its journal and of one that waits, and purged none. */
async function write(data, rounds) {
  const { records, pending } = sampleHistory(rounds)
  const secrets = Array.from({ length: SECRETS }, (_, n) => {
    const claim = { subject: textOf(`subject ${n}`), predicate: 'address', object: textOf(`value ${n}`) }
    return sign('ann', 'assert', claim)
  })
  const waiting = sign('ben', 'supersede', { target: 'ab'.repeat(32), type: 'invalidate', reason: textOf('reason') })
  const mixed = [...records]
  secrets.forEach((secret, n) => mixed.splice(Math.floor((n * records.length) / SECRETS), 0, secret))
  const erasures = [...secrets, waiting].flatMap(({ id }) => {
    const quarantine = sign('operator', 'quarantine', { target: id, ...GROUNDS, reversible: false })
    return [quarantine, sign('operator', 'erase', { quarantine: quarantine.id, reason: 'an order' })]
  })
  await withSampleReplica(
    data,
    async ({ ingest, purger }) => {
      await purger.stop()
      for (const batch of [mixed, [...pending, waiting], erasures])
        await ingest.submit(
          batch.map(({ wire }) => wire),
          { via: 'restore' }
        )
    },
    ERASING
  )
  const idsOf = (list) => list.map(({ id }) => id).sort()
  const texts = [waiting.body.reason, ...secrets.flatMap(({ body }) => [body.subject, body.object])]
  return { texts, kept: { records: idsOf([...records, ...erasures]), pending: idsOf(pending) } }
}

function finish(data) {
  const inspect = async ({ store, keeper, purger }) => {
    await purger.now()
    await keeper.scrubNow()
    const ledger = store.ledger()
    assert.deepEqual([purger.purging, keeper.damaged, keeper.repairs, keeper.lastRepair ?? null], [0, false, 0, null])
    const records = Array.from(ledger.records(), ({ id }) => id).sort()
    return { records, pending: waitingIds(ledger.holding.local).sort() }
  }
  return withSampleReplica(data, inspect, ERASING)
}

export async function purgeTrials(root, { rounds, kills }) {
  const [original, data] = [join(root, 'unpurged'), join(root, 'trial')]
  const { texts, kept } = await write(original, rounds)
  const reset = () => (rmSync(data, { recursive: true, force: true }), cpSync(original, data, { recursive: true }))
  reset()
  const unharmed = await purgeAndDie(data, 0)
  assert.ifError(unharmed.error)
  const { calls, before } = JSON.parse(unharmed.stdout)
  assert.ok(calls.length - before >= kills, `A purge has only ${calls.length - before} calls to be killed at.`)

  let unfinished = 0
  for (let kill = 0; kill < kills; kill++) {
    const point = before + 1 + Math.floor((kill * (calls.length - before)) / kills)
    const where = `Killed before call ${point} (${calls[point - 1]})`
    reset()
    assert.equal((await purgeAndDie(data, point)).error?.signal, 'SIGKILL', `${where}: it lived`)
    if (filesHolding(data, texts).length > 0) unfinished++
    assert.deepEqual(await finish(data), kept, `${where}: the store differs`)
    assert.deepEqual(filesHolding(data, texts), [], `${where}: erased text stays`)
    assert.equal(readdirSync(data).filter((name) => name.startsWith('db')).length, 1, `${where}: two indexes stay`)
  }
  return { kills, unfinished, calls: calls.length - before, records: kept.records.length }
}
