import { expect, test } from 'vitest'
import { nameSetting } from '../../src/governance/settings.js'
import { keyOf, sign } from '../support/keys.js'
import { startTestNode } from '../support/node.js'
import { COMMONS, explorerIn, PATIENTLY, useChromium } from './support.js'

const newPage = useChromium()
const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true }

/** Markup, a way out of an attribute or an address, a mark that reverses text, and a word too long for any line. */
const hostile = (field) =>
  `${field}"'><img src=x onerror=alert(1)><script>alert(2)</script>&q=#%\u202e${'w'.repeat(70)}`

test('hostile text in every field stays text, in every view, and fits a phone', async () => {
  const node = await startTestNode(COMMONS)
  const [alice, bob, steward, operator] = ['alice', 'bob', 'steward', 'operator'].map(node.quickly)
  const [subject, predicate] = [hostile('subject'), hostile('predicate')]
  const fact = { subject, predicate }
  await steward.set(...nameSetting(keyOf('alice')), hostile('name'))
  const epoch = await alice.epoch(hostile('epoch'))
  for (let round = 0; round < 3; round++) {
    await alice.set(subject, predicate, hostile('old'), { reason: hostile('edit') })
    await bob.set(subject, predicate, hostile('value'), { reason: hostile('edit') })
  }
  const claim = await alice.assert(subject, predicate, hostile('rival'), { source: hostile('source'), epoch: epoch.id })
  await bob.assert(hostile('referrer'), predicate, { ref: subject })
  await steward.protect(claim.id, { level: 'open' }, hostile('protect'))
  await steward.trust(keyOf('alice'), 0.5, hostile('trust'))
  const target = (await bob.assert(subject, predicate, 1)).id
  const reason = { type: 'legal_takedown', order_id: hostile('order'), jurisdiction: hostile('court') }
  const quarantine = await operator.quarantine({ target, reason })
  await operator.dismiss((await bob.appeal(quarantine.id, hostile('appeal'))).id, hostile('dismiss'))
  await operator.lift((await operator.quarantine({ target: epoch.id, reason })).id, hostile('lift'))
  await steward.lock(fact, { level: 'fully_protected' }, hostile('lock'))
  await bob.propose(subject, predicate, hostile('request'))
  await node.send([sign('bob', 'assert', { object: 1, cluster: hostile('cluster') })])

  const { visit, text, page, overflows, follow, sees } = explorerIn(await newPage(PHONE), node.api)
  const views = [
    [{ view: '' }, 'subject predicate rival referrer order court'],
    [{ view: '', prefix: hostile('prefix') }, 'prefix'],
    [{ view: 'search', q: hostile('rival') }, 'subject predicate rival'],
    [{ view: 'subject', subject }, 'subject predicate rival referrer'],
    [{ view: 'fact', ...fact }, 'subject predicate rival value source name lock order'],
    [{ view: 'history', ...fact }, 'old value edit rival source protect order appeal dismiss lock request'],
    [{ view: 'conflicts' }, 'subject predicate old value rival name'],
    [{ view: 'locks' }, 'subject predicate lock request'],
    [{ view: 'audit' }, 'protect trust order court appeal dismiss lift lock name'],
    [{ view: 'record', id: claim.id }, 'subject predicate rival source'],
    [{ view: 'record', id: epoch.id }, 'epoch'],
    [{ view: 'record', id: quarantine.id }, 'order court'],
    [{ view: 'key', key: keyOf('alice') }, 'name subject rival'],
    [{ view: 'peers' }, '']
  ]
  for (const [place, fields] of views) {
    await visit(place)
    const shown = (await text()).replaceAll('\\"', '"')
    expect(
      fields.split(' ').filter((field) => field && !shown.includes(`${field}"'><img src=x`)),
      place.view
    ).toEqual([])
    expect(shown, place.view).not.toContain('\u202e')
    expect(await page.locator('main :is(img, script), main a:not([href^="#/"])').count(), place.view).toBe(0)
    expect(await overflows(), place.view).toBe(false)
  }
  await visit({ view: 'conflicts' })
  await follow(/predicate/)
  await sees(/contested It beats/)
})

test('only http and https sources become links, and names and values that look alike are told apart', async () => {
  const node = await startTestNode(COMMONS)
  const links = ['http://example.org/a', 'https://example.org/b?c=d']
  const others = [
    'javascript:alert(1)//https://a',
    ' https://example.org',
    'data:text/html,x',
    'https://example.org@elsewhere.example/',
    '//example.org',
    'https://'
  ]
  const values = [1, '1', true, 'true', 'a', 'a\u200b', 'a ', 'b']
  await node.send([...links, ...others].map((source, at) => sign('alice', 'assert', { object: values[at], source })))
  const { visit, main } = explorerIn(await newPage(), node.api)
  for (const view of ['history', 'fact']) {
    await visit({ view, subject: 's', predicate: 'p' })
    const outward = await main
      .locator('a:not([href^="#/"])')
      .evaluateAll((all) => all.map(({ href, rel }) => rel.includes('noreferrer') && href))
    expect(outward.sort()).toEqual(links)
  }
  expect((await main.locator('h3').allInnerTexts()).reverse()).toEqual([
    '1',
    '"1"',
    'true',
    '"true"',
    'a',
    '"a\\u200b"',
    '"a "',
    'b'
  ])
})

test('the policy stops what a slip in the page would let through', async () => {
  const node = await startTestNode(COMMONS)
  const page = await newPage()
  await page.goto(node.api)
  await expect(page.evaluate(() => (document.body.innerHTML = '<b>markup</b>'))).rejects.toThrow(/TrustedHTML/)
  const write = await page.evaluate(
    async () => (await fetch('v1/sync', { method: 'POST', referrerPolicy: 'origin' })).status
  )
  expect(write).toBe(403)
})

test('a claim that is quarantined leaves an open page, and no view has it', async () => {
  const node = await startTestNode(COMMONS)
  const [alice, bob, operator] = ['alice', 'bob', 'operator'].map(node.quickly)
  const fact = { subject: 'ABW', predicate: 'motto' }
  await alice.assert('ABW', 'motto', 'One happy island')
  const { id } = await bob.assert('ABW', 'motto', 'libellous words', { source: 'https://example.org/libellous' })
  const { visit, sees, page } = explorerIn(await newPage(), node.api)
  await visit({ view: 'fact', ...fact })
  await sees(/libellous words contested/)
  await operator.quarantine({ target: id, reason: { type: 'legal_takedown', order_id: '7', jurisdiction: 'AW' } })
  await sees(/One happy island It wins.* 1 claim is hidden by quarantine: \w+ legal_takedown/)
  expect(await page.content()).not.toContain('libellous')

  for (const [place, wanted] of [
    [{ view: '' }, /hidden by quarantine/],
    [{ view: 'search', q: 'words' }, /No fact has/],
    [{ view: 'subject', subject: 'ABW' }, /hidden by quarantine/],
    [{ view: 'fact', ...fact, lens: 'recency', known_at: String(Date.now()) }, /hidden by quarantine/],
    [{ view: 'history', ...fact }, /Its content is hidden. live ?quarantined/],
    [{ view: 'record', id }, /hidden by quarantine/],
    [{ view: 'key', key: keyOf('bob') }, /No claim of this key competes/],
    [{ view: 'conflicts' }, /No fact is contested/],
    [{ view: 'audit' }, /quarantine \w+: legal_takedown/]
  ]) {
    await visit(place)
    await sees(wanted)
    expect(await page.content(), place.view).not.toContain('libellous')
  }
})

test('a claim that is erased leaves an open page, and its address and the audit log say what became of it', async () => {
  const node = await startTestNode({ ...COMMONS, erasure: 'one_operator' })
  const { id } = await node.quickly('bob').assert('ABW', 'motto', 'libellous words')
  const { visit, sees, follow, page } = explorerIn(await newPage(), node.api)
  await visit({ view: 'record', id })
  await sees(/libellous words/)
  const quarantine = sign('operator', 'quarantine', { target: id, reversible: false })
  await node.send([quarantine, sign('operator', 'erase', { quarantine: quarantine.id })])
  await sees(/^Record \w+ erased Its content is gone for good.* It was erased by \w+ of operator/)
  expect(await page.content()).not.toContain('libellous')
  await follow('Audit', page.getByRole('banner'))
  await follow('erase')
  await sees(`erase what ${quarantine.id.slice(0, 8)} hid: court order`)
})

test('where a token is demanded it asks for one, keeps it for the tab, and forgets it when told', async () => {
  const token = 'a-read-only-token-for-the-test'
  const node = await startTestNode(COMMONS, { require_token: true, tokens: [{ token, read_only: true }] })
  const { visit, sees, page } = explorerIn(await newPage(), node.api)
  await visit({ view: 'locks' })
  await sees(/asks for a token/)
  await page.keyboard.type('some-other-token\n')
  await sees(/does not know that token/)
  await page.getByLabel('Token').fill(` ${token} `)
  await page.keyboard.press('Enter')
  await sees(/^Locks .* No lock is in force/)
  await page.reload()
  await sees(/^Locks /)
  expect(page.url()).not.toContain(token)
  await page.getByRole('button', { name: 'Forget token' }).click()
  await sees(/asks for a token/)
  await expect.poll(() => page.evaluate(() => sessionStorage.length + localStorage.length), PATIENTLY).toBe(0)
})
