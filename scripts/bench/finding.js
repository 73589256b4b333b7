// Search, `ref` and `diff` on a large store. Each measure returns figures by name.
import assert from 'node:assert/strict'
import { setTimeout as delay } from 'node:timers/promises'
import { load, median, percentile, sample, timeMs, withNodes } from './harness.js'
import { BATCH_RECORDS, batchOf, claim, correction, factOf, FIRST_TIME } from './records.js'

const VOCABULARY = 50_000
const FACTS_A_SUBJECT = 4
const CHANGES = 100
const QUERIES = 1000

const scatter = (n) => (Math.imul(n + 1, 2246822519) >>> 0) / 2 ** 32
const spell = (rank) =>
  (Math.imul(rank + 1, 2654435761) >>> 0).toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit])
/** By Zipf's law: the commonest word is in a quarter of the texts. */
const wordOf = (n) => spell(Math.floor(VOCABULARY ** scatter(scatter(n) * 2 ** 31 + n)) - 1)
const subjectOf = (n) => factOf(Math.floor(n / FACTS_A_SUBJECT)).subject
const groupOf = (n) => `group/${Math.floor(n / 400)}`

/** Each subject has a name of three words, a note of five, a number and a reference. */
function factFor(n) {
  const text = (words) => Array.from({ length: words }, (_, at) => wordOf(n * 8 + at)).join(' ')
  const [predicate, object] = [
    () => ['name', text(3)],
    () => ['note', text(5)],
    () => ['population', n],
    () => ['part_of', { ref: groupOf(n) }]
  ][n % FACTS_A_SUBJECT]()
  return { subject: subjectOf(n), predicate, object }
}

/** In turn: a word, two, two with the last cut short, a subject, and a word that every fact has. */
function queryFor(turn, records) {
  const n = Math.floor((scatter(turn) * records) / FACTS_A_SUBJECT) * FACTS_A_SUBJECT
  const [first, second] = factFor(n).object.split(' ')
  const kinds = [
    first,
    `${first} ${second}`,
    `${first} ${second.slice(0, 1 + (turn % 4))}`,
    subjectOf(n),
    `item ${first}`
  ]
  return kinds[turn % kinds.length]
}

export const finding = {
  finding: ({ records }) =>
    withNodes(async (start) => {
      const node = await start('node')
      const { client } = node
      const batch = (_, at) =>
        batchOf(
          Array.from({ length: BATCH_RECORDS }, (_, n) => at * BATCH_RECORDS + n).map((n) =>
            claim(n, 'alice', factFor(n))
          )
        )
      await load(node, Array.from({ length: records / BATCH_RECORDS }, batch))
      const indexingMs = await timeMs(async () => {
        while (!(await client.search('nothing')).complete) await delay(250)
      })
      const ask = (work) => sample((count) => count < QUERIES, work)
      const searches = await ask(async (turn) =>
        assert((await client.search(queryFor(turn, records))).facts.length > 0)
      )
      const refs = await ask(async (turn) =>
        assert.equal((await client.query({ ref: groupOf(scatter(turn) * records) })).facts.length, 100)
      )

      const from = FIRST_TIME + records
      const edits = Array.from({ length: CHANGES }, (_, turn) => {
        const n = Math.floor(((turn + 0.5) * records) / CHANGES)
        const next = claim(n, 'alice', { ...factFor(n), object: 'changed', time: from + 1 + turn })
        return [next, correction('alice', claim(n, 'alice', factFor(n)).id, next)]
      })
      await load(node, [batchOf(edits.flat())])
      const diff = async () => assert.equal((await client.connection.get('v1/diff', { from })).changes.length, CHANGES)
      return {
        indexingRate: (records / indexingMs) * 1000,
        searchMedianMs: median(searches),
        searchMs: percentile(searches, 0.99),
        refMs: percentile(refs, 0.99),
        diffMs: median(await sample((count) => count < 7, diff)),
        findingPeakMiB: node.peakMiB()
      }
    })
}
