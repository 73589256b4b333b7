import { describe, expect, test } from 'vitest'
import { fromHex, toHex } from '../../src/record/bytes.js'
import { fromJson, toJson } from '../../src/record/json.js'
import { decodeRecord } from '../../src/record/wire.js'
import { Dice } from '../../src/sim/dice.js'
import secondScenarios from '../fixtures/edition-2-scenarios.json'
import secondVectors from '../fixtures/edition-2.json'
import vectors from '../fixtures/records.json'
import { scenarios } from '../fixtures/scenarios.json'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { deliver, openReplica, query, standingOf } from '../support/replica.js'

const MOST_PERMUTED = Number(process.env.MOST_PERMUTED ?? 5)

function* permutations(items) {
  if (items.length < 2) yield items
  else
    for (const [at, item] of items.entries())
      for (const rest of permutations(items.toSpliced(at, 1))) yield [item, ...rest]
}

/** Every order of a few records, and a seeded sample of more. */
function ordersOf(names) {
  const dice = new Dice(names.length)
  return names.length <= MOST_PERMUTED
    ? [...permutations(names)]
    : Array.from({ length: 120 }, () => dice.shuffled(names))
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
    const scope = { [fields.prefix ? 'prefix' : 'subject']: `${round} s` }
    const place = kind === 'assert' || kind === 'lock' ? scope : {}
    signed[name] = { ...sign(nameOf(by), kind, { time: 1000 + position, ...fields, ...place }), withheld }
  })
  return signed
}

describe.each([...scenarios, ...secondScenarios.scenarios])('$name', (scenario) => {
  const { model, default_protection: defaultProtection, ...settings } = scenario.charter
  const charter = testCharter(model, { defaultProtection, ...settings })
  const delivered = Object.keys(scenario.records).filter((name) => !scenario.records[name].withheld)

  test('ends the same in every order, one record at a time or all at once', async () => {
    const replica = await openReplica(charter)
    const plays = (scenarios.includes(scenario) ? [...permutations(delivered)] : ordersOf(delivered)).flatMap(
      (order) => [order.map((name) => [name]), [order]]
    )
    // Played side by side, so that they share flushes.
    const played = plays.map(async (batches, round) => {
      const signed = signScenario(scenario, round)
      // Peers offer a record again after an erasure.
      for (const batch of charter.erasure === 'off' ? batches : [...batches, ...batches])
        await deliver(
          replica,
          batch.map((name) => signed[name])
        )
      for (const [name, expected] of Object.entries(scenario.expect)) {
        expect(await standingOf(replica, signed[name]), `${name} after ${batches.join(' | ')}`).toBe(expected)
      }
      for (const [lens, winner] of Object.entries(scenario.winner ?? {})) {
        const { facts } = await query(replica, { subject: `${round} s`, predicate: 'p', lens })
        expect(facts[0]?.winner, `${lens} after ${batches.join(' | ')}`).toBe(
          winner === null ? undefined : signed[winner].id
        )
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

test('the vectors of edition 2 have one form each way, and only that edition admits a lock or a salt', async () => {
  const known = secondVectors.records
  for (const { json, wire } of known) {
    expect(toHex(fromJson(json).wire)).toBe(wire)
    expect(toJson(decodeRecord(fromHex(wire)))).toEqual(json)
  }
  const records = known.map(({ json }) => fromJson(json))
  const replica = await openReplica(testCharter('commons', { edition: 2, erasure: 'one_operator' }))
  const outcomes = async (replica) => (await deliver(replica, records)).map(({ outcome }) => outcome)
  expect(await outcomes(replica)).toEqual(known.map(() => 'admitted'))
  expect(replica.store.digest).toBe(secondVectors.digest)
  expect(await standingOf(replica, { id: secondVectors.erased })).toBe('erased')
  expect(await outcomes(await openReplica(testCharter('commons')))).toEqual([
    ...Array(4).fill('rejected'),
    'pending',
    'rejected',
    'admitted',
    'rejected'
  ])
})
