import { expect, test } from 'vitest'
import { planChanges } from '../../src/query/foresight.js'
import { sign, testCharter } from '../support/keys.js'
import { deliver, openReplica } from '../support/replica.js'

test('an unlock that lets in a cardinality foretells what that does to the predicate', async () => {
  const replica = await openReplica(testCharter('commons', { edition: 2 }))
  const setting = { subject: 'episteme:predicate/p', predicate: 'cardinality' }
  await deliver(replica, [
    sign('steward', 'lock', { prefix: 'episteme:', protection: { level: 'fully_protected' } }),
    sign('operator', 'assert', { ...setting, object: 'many' }),
    ...[1, 2].map((object) => sign('alice', 'assert', { object }))
  ])
  const rulings = [{ kind: 'lock', prefix: 'episteme:', protection: { level: 'open' } }]
  const { changes } = await replica.foresee((view, suppose) => planChanges(view, suppose, { rulings }))
  expect(changes).toMatchObject([
    { ...setting, from: null, to: 'many' },
    { subject: 's', predicate: 'p', from: 2, from_values: [2], to_values: expect.arrayContaining([1, 2]) }
  ])
})
