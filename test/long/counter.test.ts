import { expect, test } from 'vitest'
import { startTestNode } from '../support/node.js'

test('8 programs each add 1 to a counter 100 times', async () => {
  const node = await startTestNode('enterprise')
  const count = async (client) => {
    for (let turn = 0; turn < 100; turn++) await client.update('visits', 'count', (old = 0) => old + 1)
  }
  await Promise.all(Array.from({ length: 8 }, (_, program) => count(node.quickly(`key ${program}`))))
  expect(await node.reader.get('visits', 'count')).toMatchObject({ value: 800, claim_count: 1 })
})
