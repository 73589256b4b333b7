import { describe, expect, test } from 'vitest'
import { ReferenceModel } from '../../src/sim/reference/model.js'
import second from '../fixtures/edition-2-scenarios.json'
import first from '../fixtures/scenarios.json'
import { keyOf, sign, testCharter } from '../support/keys.js'

const scenarios = [...first.scenarios, ...second.scenarios]

function signAll(scenario) {
  const signed = {}
  const resolve = (_, value) => {
    if (typeof value !== 'string') return value
    return value[0] === '#' ? signed[value.slice(1)].id : value[0] === '@' ? keyOf(value.slice(1)) : value
  }
  Object.entries(scenario.records).forEach(([name, { by, kind, withheld, ...fields }], position) => {
    signed[name] = {
      ...sign(by, kind, { time: 1000 + position, ...JSON.parse(JSON.stringify(fields), resolve) }),
      withheld
    }
  })
  return signed
}

describe('the reference model', () => {
  test.each(scenarios)('$name', (scenario) => {
    const signed = signAll(scenario)
    const { model: governance, default_protection: defaultProtection, ...settings } = scenario.charter
    const charter = testCharter(governance, { defaultProtection, ...settings })
    const delivered = Object.values(signed).filter(({ withheld }) => !withheld)
    for (const records of [delivered, delivered.toReversed()]) {
      const model = new ReferenceModel(charter, records)
      for (const [name, expected] of Object.entries(scenario.expect)) {
        const { status, quarantined, lockedOut } = model.stateOf(signed[name].id)
        const marks = `${quarantined ? ' quarantined' : ''}${lockedOut ? ' locked_out' : ''}`
        expect(`${name}: ${status}${marks}`).toBe(`${name}: ${expected}`)
      }
      for (const [lens, name] of Object.entries(scenario.winner ?? {})) {
        expect(model.answers(lens).map(({ winner }) => winner)).toEqual(name === null ? [] : [signed[name].id])
      }
    }
  })

  test('as_of undoes a later temporal supersession, but not an invalidation', () => {
    const [wrong, old, current] = [12, 10, 20].map((time) => sign('alice', 'assert', { object: time, time }))
    const model = new ReferenceModel(testCharter('sovereign'), [
      ...[wrong, old, current],
      sign('alice', 'supersede', { target: wrong.id, type: 'invalidate', time: 30 }),
      sign('alice', 'supersede', { target: old.id, type: 'temporal', time: 25 })
    ])
    const at = (asOf) => model.answers('recency', asOf).map(({ winner, contested }) => [winner, contested])
    expect([9, 19, 24, 25].map(at)).toEqual([[], [[old.id, false]], [[current.id, true]], [[current.id, false]]])
  })

  test('what needs a rejected record waits, even if it would be refused itself', () => {
    const forged = sign('bob', 'trust', { agent: keyOf('bob'), rank: 1 })
    const follower = sign('bob', 'trust', { agent: keyOf('bob'), rank: 1, after: forged.id })
    const foreign = sign('bob', 'endorse', { target: forged.id, cluster: 'elsewhere' })
    const model = new ReferenceModel(testCharter('commons'), [forged, follower, foreign])
    const statuses = [forged, follower, foreign].map(({ id }) => model.stateOf(id).status)
    expect(statuses).toEqual(['rejected', 'pending', 'rejected'])
  })
})
