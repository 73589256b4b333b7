// `trust --earn` on claims by a hundredth as many keys, ten to a fact. One key in twenty copies another.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { load, MAIN, REPORT_PEAK, timeMs, withNodes } from './harness.js'
import { batchesOf, claim, seedOf } from './records.js'

const KEYS_A_FACT = 10
const FACTS_AT_ONCE = 2000

function chance(a, b) {
  const mixed = Math.imul(Math.imul(a, 0x9e3779b1) ^ Math.imul(b + 1, 0x85ebca6b), 0xc2b2ae35)
  return (Math.imul(mixed ^ (mixed >>> 15), 0x2c1b3c6d) >>> 0) / 2 ** 32
}

function claimsOn(fact, keys) {
  const values = new Map()
  for (let turn = 0; values.size < KEYS_A_FACT; turn++) {
    const key = Math.floor(chance(fact, turn) * keys)
    if (key % 20 === 1) continue
    const isRight = chance(key, fact) < 0.5 + 0.45 * chance(key, -2)
    values.set(key, isRight ? 0 : 1 + Math.floor(5 * chance(-key, fact)))
    if (key % 20 === 0 && values.size < KEYS_A_FACT) values.set(key + 1, values.get(key))
  }
  return [...values].map(([key, object]) => claim(fact, `source ${key}`, { object, source: `source ${key}` }))
}

async function earn(node, home) {
  const words = ['--import', REPORT_PEAK, MAIN, 'trust', '--earn', '--yes', '--json', '--api', node.api]
  const child = spawn(process.execPath, words, { env: { ...process.env, EPISTEME_HOME: home } })
  const [output, log, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')])
  assert.equal(code, 0, log)
  return { issued: JSON.parse(output).issued, peakMiB: Number(log) }
}

export const earning = {
  earning: ({ records }) =>
    withNodes(async (start, root) => {
      const [keys, facts] = [records / 100, records / KEYS_A_FACT]
      const loader = await start('node')
      for (let first = 0; first < facts; first += FACTS_AT_ONCE)
        await load(loader, batchesOf(Array.from({ length: FACTS_AT_ONCE }, (_, n) => claimsOn(first + n, keys)).flat()))
      await loader.stop()

      mkdirSync(join(root, 'keys'))
      writeFileSync(join(root, 'keys', 'default.key'), seedOf('steward').toString('hex'), { mode: 0o600 })
      const node = await start('node')
      let run
      const earnMs = await timeMs(async () => (run = await earn(node, root)))
      assert.equal(run.issued, keys)
      const earnNodeMiB = node.peakMiB()
      assert.equal((await earn(node, root)).issued, 0)
      return { earnMs, earnCliMiB: run.peakMiB, earnNodeMiB }
    })
}
