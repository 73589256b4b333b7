import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse, stringify } from 'smol-toml'
import { expect } from 'vitest'
import { loadConfig } from '../../src/config/load.js'
import { startNode } from '../../src/index.js'
import { verifyStore } from '../../src/maintenance/verify.js'
import { tempFolder } from './folders.js'
import { sign } from './keys.js'
import { claims } from './network-parts.js'
import { ANY_PORTS, clusterOf, equip } from './node.js'

export const JOURNAL = 'journal/000000000000000.log'
export const LOCAL_LOG = 'journal/local.log'

const price = sign('alice', 'assert', { subject: 'invoice', object: 'EUR 1739' })
const secret = sign('alice', 'assert', { subject: 'secret', object: 'not for showing' })
const mistake = sign('alice', 'assert', { subject: 'mistake', object: 'withdrawn' })
export const story = {
  ...{ price, secret, mistake },
  quarantine: sign('operator', 'quarantine', { target: secret.id }),
  supersession: sign('alice', 'supersede', { target: mistake.id }),
  endorsement: sign('bob', 'endorse', { target: price.id })
}
export const filler = claims(40)
export const admitted = [...Object.values(story), ...filler]
export const neverSent = claims(3, 'carol')
export const waiting = neverSent.map(({ id }) => sign('bob', 'endorse', { target: id }))

/** Changes one bit of a file: at an offset, or in the midst of some bytes. */
export function flip(file, where) {
  const bytes = readFileSync(file)
  const at = typeof where === 'number' ? where : bytes.indexOf(where)
  expect(at, `what is to be changed in ${file}`).toBeGreaterThanOrEqual(0)
  bytes[at + ((where.length ?? 0) >> 1)] ^= 8
  writeFileSync(file, bytes, { flag: 'r+' })
}

/** Every file under a folder, with its bytes. */
export function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile())
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), 'base64')]))
}

/** A config with its data folder, and what can be done with them. */
export function homeIn(folder = tempFolder(), cluster = clusterOf('commons')) {
  const config = join(folder, 'episteme.toml')
  const at = (...names) => join(folder, 'data', ...names)
  return {
    ...{ folder, config, at },
    async start(node = {}) {
      const settings = { ...ANY_PORTS, discovery: false, pending_ttl: '365000d', ...node }
      writeFileSync(config, stringify({ cluster, node: settings }))
      return equip(await startNode(config))
    },
    verify: (options) => verifyStore(loadConfig(config), options),
    /** The newest of the index's files whose name matches. */
    indexFile: (pattern) =>
      `db/${readdirSync(at('db'))
        .sort()
        .findLast((name) => pattern.test(name))}`
  }
}

/** A copy of a stored folder. */
export function fixtureHome(format) {
  const folder = tempFolder()
  cpSync(join(import.meta.dirname, `../fixtures/data-format-${format}`), folder, { recursive: true })
  const { cluster } = parse(readFileSync(join(folder, 'episteme.toml'), 'utf8'))
  return { ...homeIn(folder, cluster), expected: JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8')) }
}

/** A stopped node that holds the story in a table file, the filler in LevelDB's log, and pending records. */
export async function storyHome() {
  const home = homeIn()
  let digest
  for (const records of [[...Object.values(story), ...waiting], filler]) {
    const node = await home.start()
    await node.send(records)
    digest = (await node.get('/v1/status')).digest
    await node.stop()
  }
  return { ...home, digest }
}

export async function healthyPeer(records = admitted) {
  const peer = await homeIn().start()
  if (records.length > 0) await peer.send(records)
  return peer
}

/** Waits until the node's status has these fields. */
export const reaches = (node, status) =>
  expect.poll(() => node.get('/v1/status'), { interval: 20 }).toMatchObject(status)

export const scrubbed = (node) => reaches(node, { last_scrub: expect.any(Number) })
