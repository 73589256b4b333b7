// What an erasure costs in a large store. The measure returns figures by name.
import assert from 'node:assert/strict'
import { setTimeout as delay } from 'node:timers/promises'
import { Client } from '../../dist/client/index.js'
import { filesHolding } from '../faults/traces.js'
import { during, load, percentile, readFact, timeMs, withNodes } from './harness.js'
import { assertions, claim, factOf, seedOf } from './records.js'

const SETTINGS = { charter: { edition: 2, erasure: 'one_operator' } }
const GROUNDS = { type: 'legal_takedown', order_id: '117', jurisdiction: 'NL' }
const MANY = 1000

export const erasing = {
  erasing: ({ records }) =>
    withNodes(async (start) => {
      const loading = await start('node', SETTINGS)
      await load(loading, assertions(0, records))
      while (!(await loading.client.search('nothing')).complete) await delay(250)
      // So that the peak of memory is the purge's.
      await loading.stop()
      const node = await start('node', SETTINGS)
      const operator = new Client({ api: node.api, key: seedOf('operator') })

      // They lie all through the journal, and no read asks for one.
      const one = records / 2 + 1
      const many = Array.from({ length: MANY }, (_, n) => (n * records) / MANY)
      const going = new Set([one, ...many])
      const read = (turn) => readFact(node, turn, records, (n) => (going.has(n) ? n + 2 : n))

      async function erase(numbers) {
        const work = timeMs(async () => {
          for (const n of numbers) await operator.erase({ ids: [claim(n).id], reason: GROUNDS })
          while ((await operator.status()).purging > 0) await delay(200)
        })
        const { result, samples } = await during(work, read)
        return [result, percentile(samples, 0.99)]
      }
      const { subject } = factOf(one)
      assert.notDeepEqual(filesHolding(node.data, [subject]), [])
      const plan = during(
        timeMs(() => operator.planErasure({ subject, mentions: true })),
        read
      )
      const { result: erasePlanMs } = await plan
      const [eraseOneMs, eraseOneReadMs] = await erase([one])
      const [eraseManyMs, eraseManyReadMs] = await erase(many)
      const [erasingPeakMiB, erasingMappedMiB] = [node.peakMiB(), node.mappedMiB()]
      assert.equal((await operator.status()).records, records + going.size)
      await node.stop()
      assert.deepEqual(filesHolding(node.data, [subject]), [])
      return { erasePlanMs, eraseOneMs, eraseOneReadMs, eraseManyMs, eraseManyReadMs, erasingPeakMiB, erasingMappedMiB }
    })
}
