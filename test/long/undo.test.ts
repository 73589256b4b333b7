import { expect, test } from 'vitest'
import { startTestNode } from '../support/node.js'
import { answers, claim, LOCKED, ORDER, strike } from '../facts/vandalism.js'

test("a vandal's 1,000 edits and rivals are undone, and every answer is as before", async () => {
  const node = await startTestNode('commons')
  const [honest, vandalism] = [[], []]
  for (let n = 0; n < 1000; n++) {
    const subject = `fact ${n}`
    const [loser, winner] = [claim('bob', subject, 'old'), claim('alice', subject, n, { source: 'atlas' })]
    const [fake, again] = [
      claim('mallory', subject, 'junk', { protection: LOCKED }),
      claim('mallory', subject, 'more junk')
    ]
    const [before, deeds] = [
      [[winner], [fake, strike('mallory', winner, fake)]],
      [[winner], [fake]],
      [[winner], [strike('mallory', winner)]],
      [[], [fake]],
      [[loser, winner], [strike('mallory', loser)]],
      [
        [loser, winner],
        [again, strike('mallory', loser, again), strike('mallory', winner, again)]
      ],
      [[winner], [again, strike('mallory', winner, again), fake, strike('mallory', again, fake)]]
    ][n % 7]
    honest.push(...before)
    vandalism.push(...deeds)
  }
  await node.send(honest)
  const before = await answers(node)
  await node.send(vandalism)
  const { records } = await node.reader.status()

  const preview = await node.quickly('steward').undo({ ...ORDER, dry_run: true })
  expect((await node.reader.status()).records).toBe(records)
  expect(await node.quickly('steward').undo(ORDER)).toEqual(preview)
  expect(preview).toMatchObject({ changes: { length: 1000 }, left_alone: [], different: [] })
  expect(await answers(node)).toEqual(before)
  expect(await node.quickly('steward').undo(ORDER)).toMatchObject({ changes: [], left_alone: [], different: [] })
})
