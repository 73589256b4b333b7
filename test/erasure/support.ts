import { randomBytes } from 'node:crypto'
import { expect } from 'vitest'
import { startNode } from '../../src/index.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, sign } from '../support/keys.js'
import { ANY_PORTS, clusterOf, equip } from '../support/node.js'

export const PATIENTLY = { timeout: 45_000 }
export const GROUNDS = { type: 'legal_takedown', order_id: '117', jurisdiction: 'NL' }

/** One word, short enough that the search index keeps it whole. */
export const secret = () => 'z' + randomBytes(8).toString('hex')

export function erasureOf({ id }, by = 'operator') {
  const quarantine = sign(by, 'quarantine', { target: id, reversible: false })
  return [quarantine, sign(by, 'erase', { quarantine: quarantine.id })]
}

export async function startErasing({ data = tempFolder(), ...node } = {}, charter = {}) {
  const cluster = clusterOf({ model: 'commons', edition: 2, erasure: 'one_operator', ...charter })
  cluster.operators.push(keyOf('second'))
  return { ...equip(await startNode({ cluster, node: { data, ...ANY_PORTS, ...node } })), data }
}

export const purged = (node) => expect.poll(async () => (await node.reader.status()).purging, PATIENTLY).toBe(0)
