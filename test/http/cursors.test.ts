import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { startNode } from '../../src/index.js'
import { tempFolder } from '../support/folders.js'
import { claims } from '../support/network-parts.js'
import { equip, startTestNode } from '../support/node.js'

async function eventsAfter(node, after, count) {
  const events = []
  for await (const event of node.reader.watch({ after })) if (events.push(event) === count) break
  return events
}

const REFUSED = { code: 'bad_request', message: expect.stringMatching(/another node.*rolled back.*after=0/) }

test('a cursor from a life that a rolled-back folder never had is refused, and an earlier one goes on', async () => {
  const [data, copy] = [tempFolder(), tempFolder()]
  const [shared, lost, fresh] = [claims(5, 'alice'), claims(50, 'bob'), claims(60, 'carol')]
  const original = await startTestNode('enterprise', { data })
  await original.send(shared)
  // Copied while it runs, so the two have a life in common, which ends sooner in the copy.
  cpSync(data, copy, { recursive: true })
  await original.send(lost)
  const cursors = (await eventsAfter(original, '0', 55)).map(({ cursor }) => cursor)
  await original.stop()

  const rolledBack = await startTestNode('enterprise', { data: copy })
  await rolledBack.send(fresh)
  for (const cursor of [cursors[5], cursors.at(-1)])
    await expect(eventsAfter(rolledBack, cursor, 1)).rejects.toMatchObject(REFUSED)
  const resumed = await eventsAfter(rolledBack, cursors[4], 60)
  expect(resumed.map(({ id }) => id)).toEqual(fresh.map(({ id }) => id))
  const numbers = [...cursors.slice(0, 5), ...resumed.map(({ cursor }) => cursor)].map(Number)
  expect(numbers.every((number, at) => Number.isSafeInteger(number) && number > (numbers[at - 1] ?? 0))).toBe(true)
})

test("another node's cursor is refused, and a plain count is still taken", async () => {
  const [one, other] = [await startTestNode('enterprise'), await startTestNode('enterprise')]
  const records = claims(10)
  await Promise.all([one.send(records), other.send(records.toReversed())])
  const [, second] = await eventsAfter(one, '0', 2)
  await expect(eventsAfter(other, second.cursor, 1)).rejects.toMatchObject(REFUSED)
  expect(await eventsAfter(one, '2', 1)).toMatchObject([{ id: records[2].id }])
})

test("in an upgraded folder the first release's cursors go on, up to where its history ended", async () => {
  const folder = tempFolder()
  cpSync(join(import.meta.dirname, '../fixtures/data-format-1'), folder, { recursive: true })
  const node = equip(await startNode(join(folder, 'episteme.toml')))
  expect(await eventsAfter(node, '3', 1)).toMatchObject([{ cursor: '4' }])
  await node.send(claims(100))
  await expect(eventsAfter(node, '90', 1)).rejects.toMatchObject(REFUSED)
})
