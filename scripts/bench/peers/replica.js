// One replica of a peer, in a process of its own. It runs the steps that run.js sends.
import assert from 'node:assert/strict'

const BATCH_RECORDS = 1000

const [peer, folder] = process.argv.slice(2)
const adapter = await import(`./adapters/${peer}.js`)
let store

const claim = (index) => ({ subject: `item/${index}`, predicate: 'population/1960', object: 54922 + index })
// The monotonic clock is the machine's, so two processes can compare their readings.
const nowMs = () => Number(process.hrtime.bigint()) / 1e6

async function timed(work) {
  const startMs = nowMs()
  await work()
  return nowMs() - startMs
}

const steps = {
  async create() {
    store = await adapter.create(folder)
  },
  async join(invitation) {
    store = await adapter.join(folder, invitation)
  },
  listen: () => store.listen(),

  writeEach(records, writers) {
    let next = 0
    const write = async () => {
      while (next < records) await store.write(claim(next++))
    }
    return timed(() => Promise.all(Array.from({ length: writers }, write)))
  },
  writeAll(records) {
    if (!store.writeBatch) return steps.writeEach(records, 1)
    return timed(async () => {
      for (let first = 0; first < records; first += BATCH_RECORDS) {
        const length = Math.min(BATCH_RECORDS, records - first)
        await store.writeBatch(Array.from({ length }, (_, offset) => claim(first + offset)))
      }
    })
  },
  async writeOne(index) {
    const startMs = nowMs()
    await store.write(claim(index))
    return startMs
  },

  catchUp: (records) => timed(() => store.catchUp(records, claim(records - 1))),
  async awaitOne(index) {
    const found = await store.awaitClaim(index, claim(index))
    const visibleAtMs = nowMs()
    assert.deepEqual(found, claim(index))
    return visibleAtMs
  },
  async verify(records) {
    assert.equal(await store.countStored(), records)
  }
}

process.on('message', async ({ step, args }) => process.send({ result: await steps[step](...args) }))
process.on('disconnect', () => process.exit())
