import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { pipeline } from 'node:stream'
import { expect, onTestFinished } from 'vitest'
import { Client, startNode } from '../../src/index.js'
import { toJson } from '../../src/record/json.js'
import { tempFolder } from './folders.js'
import { keyOf, seedOf, signerOf } from './keys.js'

/** The `[cluster]` settings that match `testCharter`. `charter` is a model, or a `model` with further settings. */
export function clusterOf(charter) {
  const { model, ...settings } = typeof charter === 'string' ? { model: charter } : charter
  return {
    ...settings,
    name: 'vectors',
    operators: [keyOf('operator')],
    automations: [{ name: 'flood-detector', key: keyOf('detector') }],
    governance: { type: model, stewards: model === 'commons' ? [{ key: keyOf('steward') }] : [] }
  }
}

export const ANY_PORTS = { api: '127.0.0.1:0', listen: ['/ip4/127.0.0.1/tcp/0'], log_level: 'silent' }

/** One HTTP call, exactly as given. An object as `body` is sent as JSON. */
export function call(api, method, path, body?, headers = {}) {
  const payload =
    body === undefined || typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body)
  const described =
    payload === undefined ? {} : { 'content-type': 'application/json', 'content-length': Buffer.byteLength(payload) }
  return new Promise((resolve, reject) => {
    const outgoing = request(
      api + path,
      { method, headers: { ...described, ...headers }, agent: false },
      async (response) => {
        const text = Buffer.concat(await response.toArray()).toString()
        const json = response.headers['content-type']?.startsWith('application/json') ? JSON.parse(text) : undefined
        resolve({ status: response.statusCode, headers: response.headers, text, json })
      }
    )
    outgoing.on('error', reject).end(payload)
  })
}

/** Adds `as(name)` for a client with that key, and shorthands for HTTP. The node stops with the test. */
export function equip(node) {
  onTestFinished(() => node.stop())
  const http = (...rest) => call(node.api, ...rest)
  return {
    ...node,
    http,
    reader: new Client({ api: node.api }),
    as: (name) => new Client({ api: node.api, key: seedOf(name) }),
    /** The same, but signing natively, for tests that write thousands. */
    quickly: (name) => new Client({ api: node.api, signer: signerOf(name) }),
    get: async (path) => (await http('GET', path)).json,
    write: (record) => http('POST', `/v1/${record.body.kind}`, toJson(record)),
    async send(records) {
      const wires = Buffer.concat(records.map(({ wire }) => wire))
      return (await http('POST', '/v1/records', wires, { 'content-type': 'application/cbor-seq' })).json.results
    }
  }
}

/** A whole node in this process: LevelDB on disk, libp2p over TCP, and HTTP. */
export async function startTestNode(model, node = {}) {
  return equip(await startNode({ cluster: clusterOf(model), node: { data: tempFolder(), ...ANY_PORTS, ...node } }))
}

/** Nodes that are told of the first, and have all reconciled once. */
export async function startCluster(size, model, node = {}) {
  const nodes = [await startTestNode(model, node)]
  while (nodes.length < size) nodes.push(await startTestNode(model, { ...node, peers: nodes[0].addresses }))
  await converged(nodes)
  return nodes
}

export async function converged(nodes) {
  const digests = async () => {
    await Promise.all(nodes.map(({ reader }) => reader.sync()))
    return new Set(await Promise.all(nodes.map(async ({ reader }) => (await reader.status()).digest))).size
  }
  await expect.poll(digests).toBe(1)
}

export const statusOn = async (node, { id }) => (await node.reader.record(id)).status

/** The URL of a stand-in for a node or a proxy, which stops with the test. */
export async function serveHttp(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server, 'listening')
  return `http://127.0.0.1:${server.address().port}`
}

/** A proxy to a node. `intercept(request, response)` may answer in its place, and then returns true. */
export function proxyTo({ api }, intercept) {
  return serveHttp((incoming, response) => {
    if (intercept(incoming, response)) return
    const { method, headers, url } = incoming
    const onward = request(api + url, { method, headers }, (reply) =>
      pipeline(reply, response.writeHead(reply.statusCode, reply.headers), () => undefined)
    )
    incoming.pipe(onward.on('error', () => response.destroy()))
  })
}
