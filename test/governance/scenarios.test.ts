import { describe, expect, test } from 'vitest'
import { fromHex } from '../../src/record/bytes.js'
import vectors from '../fixtures/records.json'
import { scenarios } from '../fixtures/scenarios.json'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { deliver, openReplica, query, standingOf } from '../support/replica.js'

function* permutations(items) {
  if (items.length < 2) yield items
  else
    for (const [at, item] of items.entries())
      for (const rest of permutations(items.toSpliced(at, 1))) yield [item, ...rest]
}

/** Each delivery order gets a subject and keys of its own, so that one store can play them all. */
function signScenario({ records }, round) {
  const signed = {}
  const roles = ['steward', 'operator', 'detector']
  const nameOf = (name) => (roles.includes(name) ? name : `${name} ${round}`)
  const resolve = (value) => {
    if (Array.isArray(value)) return value.map(resolve)
    if (typeof value !== 'string') return value
    return value[0] === '#' ? signed[value.slice(1)].id : value[0] === '@' ? keyOf(nameOf(value.slice(1))) : value
  }
  Object.entries(records).forEach(([name, { by, kind, withheld, ...given }], position) => {
    const fields = Object.fromEntries(Object.entries(given).map(([field, value]) => [field, resolve(value)]))
    const subject = kind === 'assert' ? { subject: `s ${round}` } : {}
    signed[name] = { ...sign(nameOf(by), kind, { time: 1000 + position, ...subject, ...fields }), withheld }
  })
  return signed
}

describe.each(scenarios)('$name', (scenario) => {
  const charter = testCharter(scenario.charter.model, { defaultProtection: scenario.charter.default_protection })
  const delivered = Object.keys(scenario.records).filter((name) => !scenario.records[name].withheld)

  test('ends the same in every order, one record at a time or all at once', async () => {
    const replica = await openReplica(charter)
    const plays = [...permutations(delivered)].flatMap((order) => [order.map((name) => [name]), [order]])
    // Played side by side, so that they share flushes.
    const played = plays.map(async (batches, round) => {
      const signed = signScenario(scenario, round)
      for (const batch of batches)
        await deliver(
          replica,
          batch.map((name) => signed[name])
        )
      for (const [name, expected] of Object.entries(scenario.expect)) {
        expect(await standingOf(replica, signed[name]), `${name} after ${batches.join(' | ')}`).toBe(expected)
      }
      for (const [lens, winner] of Object.entries(scenario.winner ?? {})) {
        const { facts } = await query(replica, { subject: `s ${round}`, predicate: 'p', lens })
        expect(facts[0].winner, `${lens} after ${batches.join(' | ')}`).toBe(signed[winner].id)
      }
    })
    await Promise.all(played)
  })
})

test('the record vectors are all admitted, backwards too, and give the stated digest', async () => {
  const replica = await openReplica(testCharter('commons'))
  const receipts = await deliver(replica, vectors.records.map(({ wire }) => ({ wire: fromHex(wire) })).reverse())
  expect(receipts.map(({ outcome }) => outcome)).toEqual(vectors.records.map(() => 'admitted'))
  expect(replica.store.digest).toBe(vectors.digest)
})
