import { expect, test } from 'vitest'
import { keyOf, sign } from '../support/keys.js'
import { eventually } from '../support/network-parts.js'
import { converged, startCluster } from '../support/node.js'

const STOLEN = { type: 'compromised_key', detection_method: 'reported' }
const facts = (count, by, fields = {}) =>
  Array.from({ length: count }, (_, n) => sign(by, 'assert', { subject: `${by} ${n}`, object: n, ...fields }))

async function nextMillisecond() {
  const now = Date.now()
  await eventually(() => Date.now()).toBeGreaterThan(now + 1)
  return now + 1
}

test("one quarantine undoes a stolen key's work on every node, and what it signs later stays hidden", async () => {
  const nodes = await startCluster(3, 'sovereign')
  const originals = facts(5000, 'alice')
  await nodes[0].send(originals)
  await converged(nodes)
  const since = await nextMillisecond()

  await nodes[1].send(originals.map(({ id }) => sign('alice', 'supersede', { target: id })))
  await nodes[1].send(facts(200, 'alice', { object: 'false', time: 1 }))
  await converged(nodes)
  expect((await nodes[2].reader.query({ limit: 10_000 })).facts).toHaveLength(200)
  const plan = (flag) => nodes[0].get(`/v1/plans/quarantine?key=${keyOf('alice')}&since=${since}${flag}`)
  expect([(await plan('')).hides, (await plan('&by_date=true')).hides]).toEqual([5200, 0])

  await nodes[0].as('operator').quarantine({ key: keyOf('alice'), since, reason: STOLEN })
  await nodes[2].send([
    sign('alice', 'supersede', { target: originals[0].id, time: 1 }),
    ...facts(1, 'alice', { object: 'later' })
  ])
  await converged(nodes)
  for (const { reader } of nodes) {
    const page = await reader.query({ limit: 10_000 })
    expect(page.facts.flatMap(({ claims }) => claims.map(({ id }) => id)).sort()).toEqual(
      originals.map(({ id }) => id).sort()
    )
    expect(page.hidden.claims).toBe(201)
  }
})
