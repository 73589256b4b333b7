// Three editions of a real table, each imported through another node, until all three nodes have one digest.
import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { promisify } from 'node:util'
import { onBothBuilds, timeMs } from './harness.js'
import { seedOf } from './records.js'

const EDITIONS = ['2020.csv', '2023.csv', '2026.csv']
const TEMPLATES = ['--subject', '{Country Code}', '--predicate', 'population/{Year}', '--object', '{Value}']
const RECORDS = 68_009

async function untilEqual(nodes) {
  for (;;) {
    const statuses = await Promise.all(nodes.map(({ client }) => client.status()))
    if (statuses.every(({ digest }) => digest === statuses[0].digest)) return statuses[0].records
    await delay(50)
  }
}

async function importEditions(tables, start, home, main) {
  mkdirSync(join(home, 'keys'))
  writeFileSync(join(home, 'keys', 'default.key'), seedOf('alice').toString('hex'), { mode: 0o600 })
  const nodes = []
  for (const name of EDITIONS) nodes.push(await start(name, { peers: nodes.flatMap(({ addresses }) => addresses) }))
  for (const { client } of nodes) await client.sync()
  const worldBankMs = await timeMs(async () => {
    for (const [at, name] of EDITIONS.entries()) {
      const words = [main, 'import', join(tables, name), ...TEMPLATES, '--update', '--api', nodes[at].api]
      await promisify(execFile)(process.execPath, words, { env: { ...process.env, EPISTEME_HOME: home } })
    }
    assert.equal(await untilEqual(nodes), RECORDS)
  })
  for (const { client } of nodes) assert.equal((await client.get('ABW', 'population/1960')).value, 54922)
  return { worldBankMs }
}

export const worldBank = {
  'world-bank'({ tables }) {
    if (tables && EDITIONS.every((name) => existsSync(join(tables, name))))
      return onBothBuilds((...parts) => importEditions(tables, ...parts))
    console.error(`world-bank is left out. Give --tables a folder that has ${EDITIONS.join(', ')}.`)
    return {}
  }
}
