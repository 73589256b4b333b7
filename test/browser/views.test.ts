import { expect, test } from 'vitest'
import { nameSetting } from '../../src/governance/settings.js'
import { keyOf, sign } from '../support/keys.js'
import { converged, proxyTo, startTestNode } from '../support/node.js'
import { COMMONS, explorerIn, PATIENTLY, useChromium } from './support.js'

const newPage = useChromium()

async function explore(options = {}) {
  const node = await startTestNode(COMMONS)
  const [alice, bob, carol, steward] = ['alice', 'bob', 'carol', 'steward'].map(node.quickly)
  return { node, alice, bob, carol, steward, ...explorerIn(await newPage(options), node.api) }
}

const CAPITAL = { subject: 'ABW', predicate: 'capital' }

test('an empty node says what to do, and shows each write as it comes', async () => {
  const { alice, bob, visit, sees, follow, page } = await explore()
  await visit({ view: '' })
  await sees(/no facts yet.*episteme set/)
  await alice.assert('ABW', 'capital', 'Oranjestat')
  await sees(/ABW capital Oranjestat/)
  await follow('capital')
  await sees(/no other claim competes/)
  await bob.set('ABW', 'capital', 'Oranjestad')
  await sees(/Oranjestad It wins/)
  await sees(/Live · 3 records/, page.getByRole('banner'))
})

test('search leads to a subject, whose references can be followed both ways, by keyboard alone', async () => {
  const { alice, visit, sees, page } = await explore()
  await alice.assert('ABW', 'name', 'Aruba')
  const { id } = await alice.assert('ABW', 'part_of', { ref: 'NLD' })
  await alice.assert('NLD', 'name', 'Netherlands')
  async function tabTo(name) {
    for (let presses = 0; presses < 20; presses++) {
      await page.keyboard.press('Tab')
      if ((await page.evaluate(() => document.activeElement.textContent)) === name) return page.keyboard.press('Enter')
    }
    throw new Error(`Tab does not lead to ${name}.`)
  }
  async function search(words) {
    await page.keyboard.press('/')
    await page.keyboard.type(`${words}\n`)
  }
  await visit({ view: 'peers' })
  await search('arub')
  await sees(/^Search arub .* ABW name Aruba$/)
  await tabTo('ABW')
  await sees(/^Subject ABW .* part_of NLD/)
  await tabTo('NLD')
  await sees(/^Subject NLD .* Referred to by ABW part_of .* Netherlands/)
  await expect.poll(() => page.title(), PATIENTLY).toBe('NLD · Episteme')
  await tabTo('ABW')
  await sees(/^Subject ABW/)
  await page.goBack()
  await sees(/^Subject NLD/)

  await search(id.slice(0, 10))
  await sees(`Record ${id.slice(0, 8)}`)
  await tabTo(id.slice(0, 8))
  await sees(/It is live: nothing supersedes it.*subject ABW predicate part_of object NLD/)
  await search('atlantis')
  await sees(/No fact has all of these words/)
})

test('a fact shows its rivals, their signers, ranks and sources, and why one wins under each lens', async () => {
  const { alice, bob, carol, steward, visit, sees, follow, page, main } = await explore()
  await steward.set(...nameSetting(keyOf('alice')), 'alice')
  await steward.trust(keyOf('alice'), 0.9, 'reliable')
  await alice.assert('ABW', 'capital', 'Oranjestad', { source: 'https://example.org/abw', confidence: 0.75 })
  await carol.endorse((await bob.assert('ABW', 'capital', 'Savaneta', { source: 'an old atlas' })).id)
  const [a, b, c] = ['alice', 'bob', 'carol'].map((name) => keyOf(name).slice(0, 8))

  await visit({ view: 'fact', ...CAPITAL })
  await sees(/Oranjestad contested It beats its best rival, Savaneta, on rank/)
  await sees(new RegExp(`Oranjestad wins 1 key .* alice ${a} 0.9 https://example.org/abw 0.75`))
  await sees(new RegExp(`Savaneta loses 2 keys It loses to Oranjestad on rank.* ${b} ${c} 0 an old atlas`))

  const lens = main.getByLabel('Lens')
  await lens.focus()
  await lens.selectOption('consensus')
  await sees(/Savaneta contested It beats its best rival, Oranjestad, on backers/)
  expect(await lens.evaluate((select) => select === document.activeElement)).toBe(true)
  await page.reload()
  await sees(/Savaneta contested/)
  await follow(/^alice/)
  await sees(/^Key alice .* Rank 0.9, by ruling .* ABW capital Savaneta/)
  await lens.selectOption('weighted')
  await sees(/ABW capital Oranjestad/)
})

test('a history has a timeline and a plot, and the time control shows what was known and what was true', async () => {
  const { node, visit, sees, follow, main } = await explore()
  const fact = { subject: 'ABW', predicate: 'population' }
  const day = (number) => Date.UTC(2024, 0, number)
  const claims = [50_000, 90_000, 60_000].map((object, at) =>
    sign('alice', 'assert', { ...fact, object, time: day(1 + 10 * at) })
  )
  const edit = (at, type) =>
    sign('alice', 'supersede', { target: claims[at].id, replacement: claims[at + 1].id, type, time: day(11 + 10 * at) })
  await node.send([...claims, edit(0, 'temporal'), edit(1, 'invalidate')])

  await visit({ view: 'history', ...fact })
  await sees(
    /2024-01-01 00:00:00 assert 50000 superseded .* supersede 50000 with 90000 \(temporal\): wrong upheld .* assert 60000 live/
  )
  const points = await main
    .locator('svg circle')
    .evaluateAll((all) => all.map((one) => [one.getAttribute('cx'), one.getAttribute('cy')]))
  expect(points).toEqual([
    ['0%', '100%'],
    ['50%', '0%'],
    ['100%', '75%']
  ])

  await follow('as known then')
  await sees(/what was believed at 2024-01-01 00:00:00 UTC.* 50000 It wins/)
  await main.getByLabel('UTC').fill('2024-01-15T12:00:30')
  await sees(/what was believed at 2024-01-15 12:00:30 UTC.* 90000 It wins/)
  await main.getByLabel(/^Time/).selectOption('as_of')
  await sees(/now thought to have been true at 2024-01-15 .* No claim on this fact competes/)
  await follow('Back to now')
  await sees(/60000 It wins/)
})

test('conflicts, locks and the audit log', async () => {
  const { alice, bob, steward, visit, sees, follow, page, text } = await explore()
  await alice.assert('ABW', 'capital', 'Oranjestad')
  await bob.assert('ABW', 'capital', 'Savaneta')
  for (let round = 0; round < 3; round++) {
    await alice.set('NLD', 'capital', 'Amsterdam')
    await bob.set('NLD', 'capital', 'The Hague')
  }
  await steward.lock({ prefix: 'NL' }, { level: 'fully_protected' }, 'enough of that')
  await alice.propose('NLD', 'capital', 'Utrecht')
  await steward.trust(keyOf('bob'), 0, 'warned')
  await expect(bob.trust(keyOf('bob'), 1, 'I deserve it')).rejects.toThrow(/only a steward/)

  await visit({ view: 'conflicts' })
  await sees(/Edit wars NLD · capital 4 reverts .* ABW · capital Savaneta \(1 key\) Oranjestad \(1 key\) date alone/)
  await follow('NLD · capital')
  await sees(/Locked as fully_protected by steward \w+: enough of that It keeps out 1 claim/)
  await follow('Locks', page.getByRole('banner'))
  await sees(/subjects that start with NL fully_protected enough of that .* NLD · capital Utrecht/)
  await follow('Audit', page.getByRole('banner'))
  await sees(/trust \w{8} at 0.*: warned .* lock all of subjects .* rejected by this node .* not_allowed/)
  await follow('lock')
  await expect.poll(text, PATIENTLY).not.toMatch(/warned/)
  await sees(/enough of that/)
})

test('a long list comes a page at a time, each with its address, and any key is named however many have names', async () => {
  const { node, visit, sees, follow, main, page } = await explore()
  const keys = Array.from({ length: 250 }, (_, n) => keyOf(`key ${n}`)).sort()
  const names = keys.map(nameSetting).map(([subject, predicate], n) => ({ subject, predicate, object: `name-${n}` }))
  await node.send(names.map((name) => sign('steward', 'assert', name)))
  await visit({ view: '' })
  expect(await main.locator('tbody tr').count()).toBe(100)
  await follow('Next page')
  await sees(/name-100 .* name-199 First page Next page$/)
  await follow('Next page')
  await sees(/name-249 First page$/)
  await page.reload()
  await sees(/name-200 .* name-249 First page$/)
  await visit({ view: 'key', key: keys[249] })
  await sees(/^Key name-249/)
})

test('peers, and how far each has synced', async () => {
  const { node, alice, visit, sees } = await explore()
  await alice.assert('ABW', 'capital', 'Oranjestad')
  await visit({ view: 'peers' })
  await sees(/This node has no peers/)
  const other = await startTestNode(COMMONS, { peers: node.addresses })
  await converged([node, other])
  await sees(new RegExp(`${other.peerId.slice(-8)} .*in sync 1 of 1 record`))
})

test('under a path of a proxy it works, says when the node is out of reach, and carries on when it is back', async () => {
  const node = await startTestNode(COMMONS)
  await node.quickly('alice').assert('ABW', 'capital', 'Oranjestad')
  let state = 'up'
  const proxy = await proxyTo(node, (request, response) => {
    if (!request.url.startsWith('/a/b/')) return response.writeHead(404).end()
    request.url = request.url.slice('/a/b'.length)
    if (state === 'down' && request.url.startsWith('/v1/')) return response.writeHead(502).end('<html>')
    return state === 'cut' && response.destroy()
  })
  const { visit, sees, text, page } = explorerIn(await newPage(), `${proxy}/a/b`)
  state = 'down'
  await visit({ view: 'subject', subject: 'ABW' })
  await sees(/^The node is out of reach .* episteme start/)
  state = 'up'
  await sees(/^Subject ABW .* Oranjestad/)
  state = 'cut'
  await sees(/may be out of date.* Oranjestad/)
  await sees(/Out of reach/, page.getByRole('banner'))
  await node.quickly('alice').set('ABW', 'capital', 'Savaneta')
  state = 'up'
  await sees(/Savaneta/)
  expect(await text()).not.toMatch(/out of date/)
})

test('a wrong address says what is wrong with it', async () => {
  const { visit, sees } = await explore()
  for (const [place, wanted] of [
    [{ view: 'constructor' }, /names no view/],
    [{ view: 'fact', subject: 'ABW' }, /lacks its predicate/],
    [{ view: 'record', id: '0'.repeat(64) }, /has never seen/],
    [{ view: 'record', id: '..' }, /64/],
    [{ view: '', lens: 'rosy' }, /lens/],
    [{ view: '', known_at: 'teatime' }, /known_at/]
  ]) {
    await visit(place)
    await sees(wanted)
  }
})

test('it follows the system into the dark', async () => {
  const { visit, page } = await explore()
  await visit({ view: '' })
  async function brightness(colorScheme) {
    await page.emulateMedia({ colorScheme })
    const { color, backgroundColor } = await page.evaluate(() => ({ ...getComputedStyle(document.body) }))
    return [color, backgroundColor].map((colour) => (Number(/\d+/.exec(colour)[0]) > 128 ? 'light' : 'dark'))
  }
  expect(await brightness('light')).toEqual(['dark', 'light'])
  expect(await brightness('dark')).toEqual(['light', 'dark'])
})

test('Back returns to the same place in a long list, and a link to that list leads to its top', async () => {
  const { node, visit, sees, follow, page, main } = await explore()
  await node.send(
    Array.from({ length: 45 }, (_, at) => sign('alice', 'assert', { predicate: `p${10 + at}`, object: at }))
  )
  const offset = () => page.evaluate(() => scrollY)
  await visit({ view: '' })
  await main.getByRole('link', { name: 'p50' }).scrollIntoViewIfNeeded()
  const left = await offset()
  expect(left).toBeGreaterThan(500)
  await follow('p50')
  await sees(/no other claim competes/)
  await page.goBack()
  await sees(/^Facts/)
  expect(await offset()).toBe(left)
  await page.goForward()
  await sees(/no other claim competes/)
  await follow('Facts', page.getByRole('banner'))
  await sees(/^Facts/)
  expect(await offset()).toBe(0)
})

test('a plot says when it shows one page of many, and its scale tells close numbers apart', async () => {
  const { node, visit, sees, follow, main, text } = await explore()
  const claims = Array.from({ length: 102 }, (_, at) => sign('alice', 'assert', { object: 1e15 + (at % 2), time: at }))
  const history = { view: 'history', subject: 's', predicate: 'p' }
  await node.send(claims.slice(0, 2))
  await visit(history)
  expect(await main.locator('.ticks span').allInnerTexts()).toEqual(['1.000000000000001E15', '1E15'])
  expect(await text()).not.toContain('this page')
  await node.send(claims.slice(2))
  await sees(/Only the 100 numbers on this page/)
  await follow('Next page')
  await sees(/Only the 2 numbers on this page/)
})

test('the longest name is shown whole, and leaves room for the answer', async () => {
  const { alice, visit, main, page } = await explore()
  const fact = { subject: 's', predicate: 'L'.repeat(1024) }
  await alice.assert(fact.subject, fact.predicate, 1)
  await visit({ view: 'fact', ...fact })
  expect(await main.locator('h1').innerText()).toBe(fact.predicate)
  expect((await main.getByText('no other claim competes').boundingBox()).y).toBeLessThan(page.viewportSize().height)
})
