// One seeded damage to a copy of a real data folder, and all that a node must then do. damage.js runs many.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as delay } from 'node:timers/promises'
import { stringify } from 'smol-toml'
import { startNode } from '../../dist/index.js'
import { Dice } from '../../dist/sim/dice.js'
import { CLI } from '../../dist/sim/real/node-process.js'
import { until } from './harness.js'
import { eventsUntil, fill, get, liveTables, questionsOn, sampleHistory, send } from './sample-store.js'
import { settingsFor, statusOf, stillHolds } from './sample-store.js'
import { filesHolding } from './traces.js'

const PATIENCE_MS = 30_000
const LEVEL_LOG_BLOCK = 32_768

async function startProcess(data) {
  writeFileSync(`${data}.toml`, stringify(settingsFor(data)))
  const words = [CLI, 'start', '--config', `${data}.toml`, '--json']
  const child = spawn(process.execPath, words, { stdio: ['ignore', 'pipe', 'inherit'] })
  const ended = once(child, 'close')
  for await (const line of createInterface(child.stdout))
    return { ...JSON.parse(line), stop: () => (child.kill('SIGKILL'), ended) }
  throw new Error('The node did not start.')
}

/** Without what is each node's own: the order of an export, and times of receipt. */
async function ask({ api }, path) {
  const { status, text } = await get(api, path)
  const lines = text.replace(/"received":\d+/g, '').split('\n')
  return { status, text: String(lines.map((line) => line.trim()).sort()) }
}

/** Makes a healthy peer, and a folder for each way of stopping. `startFormer` adds one in data format 1. */
export async function prepare(root, rounds, startFormer) {
  const history = sampleHistory(rounds)
  const starts = {
    stopped: (data) => startNode(settingsFor(data)),
    killed: (data, run) => (run === 2 ? startProcess(data) : startNode(settingsFor(data))),
    ...(startFormer && { former: (data) => startFormer(settingsFor(data)) })
  }
  for (const [name, start] of Object.entries(starts)) {
    const node = await fill((run) => start(join(root, name), run), history)
    // Until the index knows of a write, damage to it at the journal's end looks like a write that was cut short.
    const isIndexed = () => filesHolding(join(root, name, 'db'), [history.records.at(-1).id]).length > 0
    if (name === 'killed') await until('the index has the last write', isIndexed, 20)
    await node.stop()
    // Each trial is a new peer, so that none inherits another's back-off.
    for (const file of ['peer.key', 'peer.key.sha256']) rmSync(join(root, name, file), { force: true })
  }
  const peer = await startNode(settingsFor(join(root, 'peer')))
  await send(peer, history.records, 'admitted')
  const answers = new Map()
  for (const path of questionsOn(history)) {
    answers.set(path, await ask(peer, path))
    assert.equal(answers.get(path).status, 200, `${path}: ${answers.get(path).text}`)
  }
  return { root, history, peer, answers, digest: (await statusOf(peer)).digest }
}

/** LevelDB's `LOG` is a diary that nothing reads. */
function dataFiles(data) {
  return readdirSync(data, { recursive: true })
    .filter((name) => /^(charter\.json$|(db|journal)[\\/](?!LOG))/.test(name) && statSync(join(data, name)).size > 0)
    .filter((name) => !name.endsWith('.ldb') || liveTables(data).includes(name))
    .sort()
}

function inflict(data, dice) {
  const files = dataFiles(data)
  // Only the journal's damage can lose records, so it gets more than its share.
  const journal = files.filter((name) => name.startsWith('journal'))
  const file = dice.pick(journal.length > 0 && dice.chance(0.3) ? journal : files)
  const sound = readFileSync(join(data, file))
  const how = dice.weighted({ flip: 4, zero: 3, cut: 2, delete: 1 })
  const at = dice.between(0, sound.length - 1)
  const bytes = Buffer.from(how === 'cut' ? sound.subarray(0, at) : sound)
  if (how === 'flip') bytes[at] ^= 1 << dice.between(0, 7)
  const block = at - (at % 4096)
  if (how === 'zero') bytes.fill(0, block, Math.min(bytes.length, block + 4096))
  if (how === 'delete') rmSync(join(data, file))
  else writeFileSync(join(data, file), bytes)
  return { file, how, at, bytes, nearEnd: how === 'cut' || at >= sound.length - (sound.length % LEVEL_LOG_BLOCK) }
}

/** Asks everything once. Resolves to whether all was answered. */
async function askAll(node, { answers }) {
  let whole = true
  for (const [path, right] of answers) {
    const { status, text } = await ask(node, path)
    if (status === 503 && text.includes('"damaged"')) whole = false
    else assert.ok(status === 200 && text === right.text, `${path} answered ${status}, wrongly: ${text.slice(0, 300)}`)
  }
  return whole
}

function keepsEvidence(data, { file, how, bytes }) {
  const aside = existsSync(join(data, 'set-aside')) ? readdirSync(join(data, 'set-aside')) : []
  const places = [data, ...aside.map((time) => join(data, 'set-aside', time))]
  return how === 'delete' || places.some((place) => stillHolds(join(place, file), bytes))
}

async function recover(data, stop, damage, bench) {
  const { peer, history, digest } = bench
  // A crash may cut the log of LevelDB there, which then replays and deletes it.
  const mayBeCrash = stop !== 'stopped' && /^db.\d+\.log$/.test(damage.file) && damage.nearEnd
  const node = await startNode(settingsFor(data, { peers: peer.addresses }))
  try {
    const deadline = Date.now() + PATIENCE_MS
    for (; ; await delay(20)) {
      const status = await statusOf(node)
      const settled = status.digest === digest && !status.damage && (status.last_scrub ?? status.last_repair) !== null
      // In data format 1 that log is the only copy, so its end comes back unannounced.
      if ((settled || !(mayBeCrash && stop === 'former')) && (await askAll(node, bench)) && settled) break
      assert.ok(Date.now() < deadline, `It did not recover: ${JSON.stringify(status)}`)
    }
    await eventsUntil(
      node,
      history.records.map(({ id }) => id)
    )
    const { pending, last_repair: repair } = await statusOf(node)
    if (stop !== 'former')
      assert.equal(pending + (repair?.lost_pending ?? 0), history.pending.length, 'Pending records are miscounted.')
    assert.ok(keepsEvidence(data, damage) || (mayBeCrash && !repair), 'The damaged bytes are gone.')
    if (repair) return repair.lost_records === 0 ? 'rebuilt' : 'refilled'
    return mayBeCrash ? 'taken for a crash' : 'harmless'
  } finally {
    await node.stop()
  }
}

/** Resolves to what the node made of the damage. `stop` names the folder to copy. */
export async function damageTrial(bench, seed, stop = seed % 2 ? 'stopped' : 'killed') {
  const data = join(bench.root, `trial-${seed}`)
  cpSync(join(bench.root, stop), data, { recursive: true })
  const damage = inflict(data, new Dice(seed))
  try {
    return await recover(data, stop, damage, bench)
  } catch (cause) {
    throw new Error(`Seed ${seed} (${stop}, ${damage.how} ${damage.file} at ${damage.at}): ${cause.message}`, { cause })
  } finally {
    rmSync(data, { recursive: true, force: true })
  }
}
