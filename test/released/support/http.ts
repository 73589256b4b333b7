/** A node's HTTP API, with no client of either build in between. */
import { once } from 'node:events'
import { request } from 'node:http'
import { expect } from 'vitest'
import { eventually } from './builds.js'

function urlOf({ api }, path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined)
  return `${api}${path}?${new URLSearchParams(given)}`
}

/** A refusal counts as an answer, by its status and code. Its wording is free to improve. */
async function call(url, options, body?) {
  // `fetch` would take more time than the nodes do.
  const [response] = await once(request(url, options).end(body), 'response')
  const reply = JSON.parse(Buffer.concat(await response.toArray()).toString())
  if (response.statusCode >= 500) throw new Error(`${url}: ${response.statusCode} ${reply.error?.message}`)
  return response.statusCode < 300 ? reply : { refused: `${response.statusCode} ${reply.error.code}` }
}

export const get = (node, path, parameters?) => call(urlOf(node, path, parameters), {})

export const post = (node, path, body, type = 'application/json') =>
  call(urlOf(node, path), { method: 'POST', headers: { 'content-type': type } }, body)

export async function send(node, records) {
  const wires = Buffer.concat(records.map(({ wire }) => wire))
  return (await post(node, '/v1/records', wires, 'application/cbor-seq')).results
}

export async function holdings(node) {
  const { records, pending, digest } = await get(node, '/v1/status')
  return { records, pending, digest }
}

export async function converged(nodes) {
  const digests = () => Promise.all(nodes.map(async (node) => (await holdings(node)).digest))
  await eventually(async () => new Set(await digests()).size).toBe(1)
}

export async function* pages(node, path, parameters) {
  const seen = new Set()
  let { cursor } = parameters
  do {
    const page = await get(node, path, { ...parameters, cursor })
    yield page
    cursor = page.next
    if (seen.has(cursor)) throw new Error(`${urlOf(node, path, parameters)} gives the cursor ${cursor} twice.`)
    seen.add(cursor)
  } while (cursor)
}

export async function exported(node, parameters) {
  const response = await fetch(urlOf(node, '/v1/export', parameters))
  expect(response.status).toBe(200)
  return (await response.text())
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line))
}

async function* eventBlocks(node, parameters) {
  const response = await fetch(urlOf(node, '/v1/events', parameters))
  if (!response.ok) throw new Error(`${response.url}: ${await response.text()}`)
  let rest = ''
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const blocks = (rest + text).split('\n\n')
    rest = blocks.pop()
    for (const block of blocks) yield Object.fromEntries(block.split('\n').map((line) => line.split(/: (.*)/s)))
  }
  throw new Error(`${response.url} ended.`)
}

/** The events after this id, up to the last that the node has now. */
export async function eventsAfter(node, after, parameters = {}) {
  let last
  for await (const { id } of eventBlocks(node, {})) if ((last = id)) break
  const events = []
  for await (const { id, event, data } of eventBlocks(node, { ...parameters, after })) {
    if (data) events.push({ id, event, data: JSON.parse(data) })
    if (parseInt(id) >= parseInt(last)) break
  }
  return events
}

/**
 * When the node received each of a key's old-dated records, to the millisecond, for those received in this span. It
 * bisects `since`, as a plan spares just what had arrived by then.
 */
export async function timesOfReceipt(node, key, [start, end]) {
  const sparedAt = async (since) => (await get(node, '/v1/plans/quarantine', { key, since })).spares
  async function between(from, early, to, late) {
    const arrived = late.filter((id) => !early.includes(id))
    if (arrived.length === 0 || to - from === 1) return arrived.map((id) => [id, to])
    const middle = Math.floor((from + to) / 2)
    const spared = await sparedAt(middle)
    return [...(await between(from, early, middle, spared)), ...(await between(middle, spared, to, late))]
  }
  return between(start, await sparedAt(start), end, await sparedAt(end))
}
