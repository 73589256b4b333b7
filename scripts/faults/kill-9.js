// Kills a node again and again while clients write to it. Nothing that it acknowledged may be lost, and its indexes
// and digest must stay true to its records.
//   node scripts/faults/kill-9.js [--kills 100] [--verify-every 20] [--seed 1]
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { setTimeout as delay } from 'node:timers/promises'
import { clusterSettings } from '../../dist/config/write.js'
import { signRecord } from '../../dist/record/signer.js'
import { Dice } from '../../dist/sim/dice.js'
import { CLI } from '../../dist/sim/real/node-process.js'
import { digestOf } from '../../dist/sim/reference/digest.js'
import { OPERATORS, signerNamed, simulatedCharter } from '../../dist/sim/workload/cast.js'
import { runTrial, startNode } from './harness.js'

/** A client for each: single writes share a flush with batches. */
const BATCH_SIZES = [1, 1, 1, 10, 50, 200]
/** The kill comes after a number of acknowledgements and a short while more, so that it falls anywhere in a commit. */
const MOST_BEFORE_KILL = { records: 1000, ms: 20 }
const charter = simulatedCharter({ model: 'enterprise' })
const TAKEDOWN = {
  reason: { type: 'safety_violation', policy_version: '1' },
  authority: { type: 'operator' },
  reversible: true
}

/** Returns a function that signs one more record. The kinds and the shared facts put every index to work. */
function recordSource(dice) {
  const authors = ['ann', 'ben', 'cy'].map(signerNamed)
  const operator = signerNamed(OPERATORS[0])
  const claims = []
  let time = Date.UTC(2025, 0, 1)
  const sign = (signer, fields) =>
    signRecord({ v: 1, cluster: charter.name, author: signer.publicKey, time: ++time, ...fields }, signer)
  return () => {
    const kind =
      claims.length === 0 ? 'assert' : dice.weighted({ assert: 70, supersede: 20, endorse: 8, quarantine: 2 })
    const author = dice.pick(authors)
    // The target may have gone down with an earlier process, which leaves this record pending.
    const target = dice.pickIfAny(claims)
    if (kind === 'supersede') return sign(author, { kind, target, type: 'invalidate', reason: 'wrong' })
    if (kind === 'endorse') return sign(author, { kind, target })
    if (kind === 'quarantine') return sign(operator, { kind, target, ...TAKEDOWN })
    const claim = sign(author, { kind, subject: `s${dice.between(1, 5000)}`, predicate: 'p', object: time })
    claims.push(claim.id)
    return claim
  }
}

const send = (reader, records) =>
  reader.send(
    'v1/records',
    'application/cbor-seq',
    records.map(({ wire }) => wire)
  )

/** Resolves to each record that was acknowledged, with its outcome. */
async function killUnderLoad(node, nextRecord, dice) {
  const [quota, graceMs] = [dice.between(1, MOST_BEFORE_KILL.records), dice.between(0, MOST_BEFORE_KILL.ms)]
  const acknowledged = []
  let killing
  let killed = false
  async function write(size) {
    for (;;) {
      const records = Array.from({ length: size }, nextRecord)
      const results = await send(node.reader, records).catch((error) => assert(killed, error))
      if (!results) return
      results.forEach(({ outcome, message }, index) => {
        assert.notEqual(outcome, 'rejected', message)
        acknowledged.push({ ...records[index], outcome })
      })
      if (acknowledged.length >= quota) killing ??= delay(graceMs).then(() => ((killed = true), node.kill()))
    }
  }
  await Promise.all(BATCH_SIZES.map(write))
  await killing
  return acknowledged
}

async function checkKept({ reader }, acknowledged) {
  const admitted = acknowledged.filter(({ outcome }) => outcome === 'admitted')
  const lost = (await send(reader, admitted)).filter(({ outcome }) => outcome !== 'duplicate')
  for (const { id, outcome } of acknowledged) {
    if (outcome === 'pending') await reader.record(id).catch(() => lost.push({ id }))
  }
  assert(lost.length === 0, `${lost.length} acknowledged records were lost, such as ${lost[0]?.id}.`)
}

function verify(config) {
  const { stdout, status } = spawnSync(process.execPath, [CLI, 'verify', '--json', '--config', config])
  assert(status === 0, `episteme verify found damage: ${stdout}`)
  return JSON.parse(stdout)
}

async function exportedIds({ reader }) {
  const ids = new Set()
  for await (const lines of reader.connection.lines('v1/export', { parameters: { include_quarantined: true } })) {
    for (const line of lines) ids.add(JSON.parse(line).id)
  }
  return ids
}

await runTrial({ kills: 100, 'verify-every': 20, seed: 1 }, async (scratch, flags) => {
  const dice = new Dice(flags.seed)
  const nextRecord = recordSource(dice.fork('records'))
  const config = scratch.configure(1, { cluster: clusterSettings(charter.summary) })
  const promised = { admitted: [], pending: [] }
  const verifications = []
  let node = await startNode(scratch, 1)
  for (let kill = 1; kill <= flags.kills; kill++) {
    const acknowledged = await killUnderLoad(node, nextRecord, dice)
    for (const { id, outcome } of acknowledged) promised[outcome].push(id)
    // Not after every kill, so that it is mostly the node itself that opens the files as the kill left them.
    if (kill % flags['verify-every'] === 0 || kill === flags.kills) {
      verifications.push(verify(config))
      console.error(`${kill} of ${flags.kills} kills: ${verifications.at(-1).records} records, no damage`)
    }
    node = await startNode(scratch, 1)
    await checkKept(node, acknowledged)
  }

  const stored = await exportedIds(node)
  const { digest, pending } = await node.reader.status()
  const lost = promised.admitted.filter((id) => !stored.has(id))
  assert(lost.length === 0, `${lost.length} acknowledged records were lost later, such as ${lost[0]}.`)
  assert(pending >= promised.pending.filter((id) => !stored.has(id)).length, 'Pending records were lost later.')
  assert.equal(digest, digestOf([...stored]), "The node's digest is not that of its records.")
  assert.equal(digest, verifications.at(-1).digest, "The node's digest is not the one that verify found.")
  const told = new Set([...promised.admitted, ...promised.pending])
  return {
    kills: flags.kills,
    acknowledged_admitted: promised.admitted.length,
    acknowledged_pending: promised.pending.length,
    lost: lost.length,
    // These show that kills did fall between a write and its answer.
    stored_but_never_acknowledged: [...stored].filter((id) => !told.has(id)).length,
    verifications: verifications.length,
    digest
  }
})
