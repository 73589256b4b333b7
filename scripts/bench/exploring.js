// How long Chromium takes to draw each view of the explorer on a large store. Each measure returns figures by name.
import assert from 'node:assert/strict'
import { setTimeout as delay } from 'node:timers/promises'
import { Client } from '../../dist/client/index.js'
import { addressOf } from '../../dist/contract/places.js'
import { launchChromium } from '../chromium.js'
import { load, median, withNodes } from './harness.js'
import { assertions, batchesOf, claim, correction, factOf, FIRST_TIME, keyOf, seedOf } from './records.js'

const TURNS = 5
/** Facts of each sort that is set among the plain ones: contested, referring, revised. It fills any view's page. */
const FILL = 200
const RIVALS = 20
const LOCKS = 50
const HUB = { subject: 'hub', predicate: 'part/0' }

/** What the views of one subject, one fact, the conflicts, the locks and the audit log have to show. */
async function furnish(node) {
  const some = (count, make) => Array.from({ length: count }, (_, n) => make(n))
  const revisions = some(FILL, (n) => claim(n, 'alice', HUB))
  const records = [
    ...revisions,
    ...revisions.slice(1).map((next, n) => correction('alice', revisions[n].id, next)),
    ...some(RIVALS, (n) => claim(n, `rival ${n}`, HUB)),
    ...some(FILL, (n) => claim(n, 'bob', { ...HUB, predicate: `part/${n + 1}` })),
    ...some(FILL, (n) => claim(n, 'bob', { predicate: 'part_of', object: { ref: HUB.subject } })),
    ...some(FILL, (n) => claim(n, 'bob', { object: n }))
  ]
  await load(node, batchesOf(records))
  const steward = new Client({ api: node.api, key: seedOf('steward').toString('hex') })
  for (let n = 0; n < LOCKS; n++) await steward.lock(factOf(FILL + n), { level: 'fully_protected' }, 'settled')
  return revisions[0].id
}

/** Each view, with a selector and how many of it the view has once it is drawn in full. */
const viewsOf = (id, records) => ({
  facts: [{ view: '' }, 'tbody tr', 100],
  'facts in the past': [{ view: '', known_at: String(FIRST_TIME + records / 2) }, 'tbody tr', 100],
  search: [{ view: 'search', q: 'population' }, 'tbody tr', 50],
  subject: [{ view: 'subject', subject: HUB.subject }, 'tbody tr, aside li', 110],
  fact: [{ view: 'fact', ...HUB }, '.side', 10],
  history: [{ view: 'history', ...HUB }, '.timeline li', 100],
  record: [{ view: 'record', id }, '.reasons', 1],
  key: [{ view: 'key', key: keyOf('alice') }, 'tbody tr', 100],
  conflicts: [{ view: 'conflicts' }, 'tbody tr', 20],
  locks: [{ view: 'locks' }, '.side', 20],
  audit: [{ view: 'audit' }, 'tbody tr', LOCKS],
  peers: [{ view: 'peers' }, 'dl', 1]
})

/** Runs in the page: the time from a change of address until the frame that shows the view has been painted. */
function drawMs(address) {
  const { document, location, MutationObserver, requestAnimationFrame } = globalThis
  const main = document.querySelector('main')
  const start = performance.now()
  return new Promise((resolve) => {
    new MutationObserver((_, observer) => {
      if (main.ariaBusy === 'true') return
      observer.disconnect()
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)))
    }).observe(main, { attributeFilter: ['aria-busy'] })
    location.hash = address
  })
}

async function timeViews(page, views) {
  const samples = {}
  for (let turn = 0; turn < TURNS; turn++) {
    for (const [name, [place, selector, count]] of Object.entries(views)) {
      ;(samples[name] ??= []).push(await page.evaluate(drawMs, addressOf(place)))
      assert.equal(await page.getByRole('main').locator(selector).count(), count, name)
    }
  }
  const figures = Object.entries(samples).map(([name, all]) => [`view ${name}`, median(all)])
  return {
    ...Object.fromEntries(figures),
    slowestViewMs: Math.max(...figures.map(([, ms]) => ms)),
    slowestFirstViewMs: Math.max(...Object.values(samples).map(([first]) => first))
  }
}

export const exploring = {
  exploring: ({ records }) =>
    withNodes(async (start) => {
      const node = await start('node', { charter: { edition: 2 } })
      await load(node, assertions(0, records))
      const id = await furnish(node)
      while (!(await node.client.search('nothing')).complete) await delay(250)
      const browser = await launchChromium()
      try {
        const page = await browser.newPage()
        await page.goto(`${node.api}/${addressOf({ view: 'peers' })}`)
        await page.locator('main[aria-busy=false]').waitFor()
        return await timeViews(page, viewsOf(id, records))
      } finally {
        await browser.close()
      }
    })
}
