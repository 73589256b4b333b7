import { expect, test } from 'vitest'
import { routes } from '../../src/api/routes.js'
import { toJson } from '../../src/record/json.js'
import { keyOf, sign } from '../support/keys.js'
import { startTestNode } from '../support/node.js'

const SECRET = /secret/i

/** Every hideable kind, hidden by id or by key, with the word in each field that holds text. */
function scene() {
  const claim = (by, object, fields = {}) => sign(by, 'assert', { object, ...fields })
  const open = claim('alice', 'public')
  const rival = claim('bob', 'secret rival', { source: 'secret source' })
  const alone = claim('bob', { ref: 'secret ref' }, { subject: 'secret subject', predicate: 'secret predicate' })
  const epoch = sign('thief', 'epoch', { name: 'secret epoch' })
  const strike = sign('thief', 'supersede', { target: open.id, reason: 'secret reason' })

  const war = [claim('alice', 'peace', { subject: 'war' })]
  const edits = ['secret war', 'peace', 'secret war', 'peace', 'secret war'].map((object, turn) => {
    const by = turn % 2 ? 'alice' : 'bob'
    war.push(claim(by, object, { subject: 'war' }))
    return sign(by, 'supersede', { target: war[turn].id, replacement: war[turn + 1].id })
  })

  const takedowns = [rival, alone, ...war.filter((_, turn) => turn % 2)].map(({ id }) =>
    sign('operator', 'quarantine', { target: id, reversible: id !== alone.id })
  )
  const appeal = sign('bob', 'appeal', { quarantine: takedowns[0].id, statement: 'secret statement' })
  const locked = claim('alice', 1, { subject: 'locked', protection: { level: 'fully_protected' } })
  const override = sign('steward', 'supersede', { target: locked.id, reason: 'secret override' })
  const more = [{ target: appeal.id }, { target: override.id }, { key: keyOf('thief') }].map((scope) =>
    sign('operator', 'quarantine', scope)
  )
  const ranks = ['alice', 'bob', 'thief', 'mallory'].map((name) =>
    sign('operator', 'trust', { agent: keyOf(name), rank: 0 })
  )
  const lock = sign('steward', 'lock', { prefix: 'sec', protection: { level: 'fully_protected' } })
  const request = claim('thief', 'secret request', { subject: 'section' })
  return [
    ...ranks,
    lock,
    request,
    ...takedowns,
    ...more,
    open,
    rival,
    alone,
    epoch,
    strike,
    ...war,
    ...edits,
    appeal,
    locked,
    override
  ]
}

/** Each set of parameters that a route's schema allows, from values that point at the hidden records. */
function parameterSets(route, ids) {
  const keys = ['bob', 'thief', 'alice'].map(keyOf)
  const values = {
    ...{
      id: [...ids, ...keys],
      target: ids,
      author: keys,
      agent: keys.slice(0, 1),
      key: keys,
      rank: [0],
      prefix: ids.map((id) => id.slice(0, 2))
    },
    ...{
      subject: ['s', 'war', 'secret subject'],
      predicate: ['p', 'secret predicate'],
      as_of: [Date.now()],
      after: ['0'],
      state: ['all']
    },
    ...{ q: ['secret', 'war', 'p'], from: [0], since: [0], editor: [keyOf('steward')], facts: [true], explain: [true] }
  }
  // Tried one at a time, as every combination would be too many.
  const extras = { by: keys.join(), ref: 'secret ref', known_at: Date.now() }
  if (route.path === '/v1/plans/lock') return [{ prefix: 's' }, { subject: 'war' }]
  let sets = [{}]
  for (const [name, schema] of Object.entries(route.parameters?.shape ?? {})) {
    const choices = [
      ...(values[name] ?? []),
      ...(schema.safeParse(undefined).success && name !== 'after' ? [undefined] : [])
    ]
    expect(choices, `values for ${name} of ${route.path}`).not.toEqual([])
    sets = sets.flatMap((set) => choices.map((value) => (value === undefined ? set : { ...set, [name]: value })))
  }
  const takes = (name) => name in (route.parameters?.shape ?? {})
  return [
    ...sets,
    ...Object.entries(extras).flatMap(([name, value]) => (takes(name) ? { ...sets.at(-1), [name]: value } : []))
  ]
}

async function fetchAll(node, route, records, extra) {
  const texts = []
  if (route.path === '/v1/plans/set') {
    for (const [subject, predicate] of [
      ['s', 'p'],
      ['war', 'p'],
      ['secret subject', 'secret predicate']
    ])
      texts.push((await node.http('POST', route.path, { agent: keyOf('steward'), subject, predicate, value: 0 })).text)
    expect(texts[0]).toContain('public')
    return texts.join()
  }
  if (route.path === '/v1/plans/erase') {
    for (const scope of [{ subject: 's' }, { subject: 'war' }, ...records.map(({ id }) => ({ ids: [id] }))]) {
      const { status, text } = await node.http('POST', route.path, { ...scope, mentions: true, ...extra })
      expect(status, text).toBe(200)
      texts.push(text)
    }
    return texts.join()
  }
  if (route.path === '/v1/lookup') {
    const facts = [
      ['s', 'p'],
      ['secret subject', 'secret predicate']
    ]
    return (await node.http('POST', route.path, { author: keyOf('bob'), facts, ...extra })).text
  }
  const sets = parameterSets(
    route,
    records.map(({ id }) => id)
  )
  for (const { id, ...set } of sets) {
    // A filtered stream may have no event to end on, but it always tells how far it has come.
    const search = new URLSearchParams({
      ...set,
      ...(route.path !== '/v1/plans/undo' && extra),
      ...(id && !route.path.includes('{id}') && { id })
    })
    const response = await fetch(`${node.api}${route.path.replace('{id}', id)}?${search}`)
    let text = ''
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
      text += chunk
      if (route.path === '/v1/events' && text.includes(`id: ${node.lastEvent}\n`)) break
    }
    expect([200, 404], `${response.url}: ${text}`).toContain(response.status)
    if (response.ok && route.reply && !route.replyType) route.reply.parse(JSON.parse(text))
    // A fact event repeats the names that were asked for.
    texts.push(
      route.path === '/v1/events' ? text.replaceAll(`"${set.subject}"`, '').replaceAll(`"${set.predicate}"`, '') : text
    )
  }
  return texts.join('\n')
}

const isRead = ({ method, path, forReaders }) => method === 'GET' || forReaders || path === '/v1/plans/erase'

test(
  'no read route shows quarantined text unless asked, and every reply fits its schema',
  { timeout: 240_000 },
  async () => {
    const node = await startTestNode({ model: 'commons', edition: 2, writers: 'ranked', erasure: 'one_operator' })
    const records = scene()
    expect(new Set((await node.send(records)).map(({ outcome }) => outcome))).toEqual(new Set(['admitted']))
    for await (const { id, cursor } of node.reader.watch({ after: '0' })) {
      node.lastEvent = cursor
      if (id === records.at(-1).id) break
    }

    const revealing = []
    for (const route of routes.filter(isRead)) {
      expect(await fetchAll(node, route, records, {}), route.path).not.toMatch(SECRET)
      if (SECRET.test(await fetchAll(node, route, records, { include_quarantined: true }))) revealing.push(route.path)
    }
    // This shows that the walk above did ask the questions that would have leaked.
    const expected =
      'records/{id} query search diff claims history conflicts audit locks appeals quarantine/{id} plans/erase lookup events export'
    expect(revealing).toEqual(expected.split(' ').map((path) => `/v1/${path}`))

    const { changes } = await node.reader.preview([{ kind: 'lock', prefix: 'sec', protection: { level: 'open' } }])
    expect(changes).toEqual([])

    for (const { id, body } of records) {
      const refusal = await node.http('POST', '/v1/withdraw', toJson(sign('mallory', 'withdraw', { target: id })))
      expect(refusal.text, body.kind).not.toMatch(SECRET)
    }
    expect(JSON.stringify(await node.get('/v1/audit'))).not.toMatch(SECRET)
  }
)

test('readers are told that something is hidden, and why', async () => {
  const node = await startTestNode('sovereign')
  const reason = { type: 'legal_takedown', order_id: '117', jurisdiction: 'NL' }
  const claim = sign('alice', 'assert', { object: 'secret' })
  await node.send([sign('operator', 'quarantine', { target: claim.id, reason }), claim])
  expect(await node.reader.query({ subject: 's' })).toMatchObject({
    facts: [],
    hidden: { claims: 1, quarantines: [{ reason }] }
  })
  expect(await node.reader.record(claim.id)).toEqual({
    id: claim.id,
    status: 'live',
    quarantined: true,
    quarantines: [expect.objectContaining({ reason })]
  })
  expect((await node.reader.explain(claim.id)).explanation.join()).toMatch(/hidden.*legal_takedown/)
  expect(await node.reader.get('s', 'p', { include_quarantined: true })).toMatchObject({
    value: 'secret',
    quarantined: true
  })
})
