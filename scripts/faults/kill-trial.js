// Kills a migration or a repair at chosen points, and holds what the next start finds against what was stored.
import assert from 'node:assert/strict'
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { findWaiting, waitingIds } from '../../dist/store/local/waiting-room.js'
import { runUntil } from './fatal-call.js'
import { withSampleReplica } from './sample-replica.js'
import { eventsUntil, fill, liveTables, sampleHistory, settingsFor, statusOf, stillHolds } from './sample-store.js'

const openAndDie = (data, point) => runUntil('open-and-die.js', data, point)

function inventoryOf(data) {
  return withSampleReplica(data, async ({ store, keeper }) => {
    await keeper.scrubNow()
    const { local } = store.ledger().holding
    const records = [...store.ledger().records()]
    return {
      digest: store.digest,
      damaged: keeper.damaged || keeper.repairs > 0,
      records: records.map(({ id, seq, received }) => ({ id, event: String(store.eventIds.idOf(seq)), received })),
      pending: waitingIds(local).map((id) => ({ id, received: findWaiting(local, id).received }))
    }
  })
}

/** Half go to the swap, its renames first, and the rest are spread over what leads up to it. */
function choosePoints(calls, count) {
  const spread = (points, most) => points.filter((_, at) => ((at + 1) * most) % points.length < most)
  const points = calls.map((_, at) => at + 1)
  const swap = points.slice(calls.findIndex((call) => /^rename .*swap\.json/.test(call)))
  const isRename = (point) => calls[point - 1]?.startsWith('rename')
  const half = Math.ceil(count / 2)
  const steps = spread(
    swap.filter((point) => isRename(point) || isRename(point - 1)),
    half
  )
  const others = swap.filter((point) => !steps.includes(point))
  const chosen = [...steps, ...spread(others, half - steps.length)]
  return [...spread(points.slice(0, -swap.length), count - chosen.length), ...chosen]
}

/** Writes a folder with `startNode`, and notes what that node says of it. */
async function write(data, startNode, rounds) {
  const history = sampleHistory(rounds)
  const from = Date.now()
  const node = await fill(() => startNode(settingsFor(data)), history)
  const ids = history.records.map(({ id }) => id)
  const events = await eventsUntil(node, ids)
  const { digest } = await statusOf(node)
  await node.stop()
  return { history, events, digest, from, to: Date.now() }
}

function demandAsWritten({ digest, damaged, records, pending }, written) {
  assert.deepEqual([digest, damaged], [written.digest, false])
  assert.deepEqual(pending.map(({ id }) => id).sort(), written.history.pending.map(({ id }) => id).sort())
  for (const { id, event } of records) assert.equal(event, written.events.find((one) => one.id === id).event)
  for (const { received } of [...records, ...pending]) assert.ok(received >= written.from && received <= written.to)
}

function flipInTable(data) {
  const file = liveTables(data)[0]
  const bytes = readFileSync(join(data, file))
  bytes[100] ^= 1
  writeFileSync(join(data, file), bytes)
  return { file, bytes }
}

/** `work` is `migration`, with the released build's `startNode`, or `repair`, with today's. */
export async function killTrials(root, work, startNode, { rounds, kills }) {
  const [original, data] = [join(root, work), join(root, 'trial')]
  const written = await write(original, startNode, rounds)
  const evidence = work === 'repair' && flipInTable(original)
  const reset = () => (rmSync(data, { recursive: true, force: true }), cpSync(original, data, { recursive: true }))

  reset()
  const unharmed = await openAndDie(data, 0)
  assert.ifError(unharmed.error)
  const calls = JSON.parse(unharmed.stdout)
  const expected = await inventoryOf(data)
  demandAsWritten(expected, written)

  const points = choosePoints(calls, kills)
  let inSwap = 0
  for (const point of points) {
    const where = `${work}, killed before call ${point} (${calls[point - 1]})`
    reset()
    assert.equal((await openAndDie(data, point)).error?.signal, 'SIGKILL', `${where}: it lived`)
    if (existsSync(join(data, 'scratch/swap.json'))) inSwap++
    assert.deepEqual(await inventoryOf(data), expected, `${where}: the store differs`)
    assert.ok(!existsSync(join(data, 'scratch')), `${where}: the scratch folder stays`)
    if (!evidence) continue
    const holds = (time) => stillHolds(join(data, 'set-aside', time, evidence.file), evidence.bytes)
    assert.ok(readdirSync(join(data, 'set-aside')).some(holds), `${where}: the damaged file is gone`)
  }
  return { kills: points.length, in_swap: inSwap, calls: calls.length }
}
