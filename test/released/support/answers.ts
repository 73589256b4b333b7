/** Asks two nodes all that the released API can be asked about some records, and compares what they say. */
import { isDeepStrictEqual } from 'node:util'
import { expect } from 'vitest'
import { Dice } from '../../../src/sim/dice.js'
import { eventsAfter, exported, get, holdings, pages, post } from './http.js'

export const LENSES = ['trust', 'recency', 'consensus']
const AUDIT_TYPES = ['all', 'override', 'protect', 'trust', 'spare', 'quarantine', 'lift', 'appeal', 'dismiss']
const UNKNOWN_ID = 'f'.repeat(64)
const NOTICES_PER_PAGE = 20
const QUESTIONS_AT_ONCE = 8

/** Released replies leave these out to say something, such as that a record is hidden. To add one is no gain. */
const TELLING_BY_ABSENCE = new Set([
  ...['record', 'signatures', 'quarantines', 'waiting_for', 'rejection', 'may_supersede', 'refused', 'code'],
  ...['under_protect', 'under_trust', 'protection', 'after', 'hides', 'hides_supersessions', 'spares'],
  ...['subject', 'predicate', 'object', 'source', 'confidence', 'epoch', 'replacement']
])

const isObject = (value) => typeof value === 'object' && value !== null

function withoutGains(now, before) {
  if (!isObject(now) || !isObject(before)) return now
  if (Array.isArray(now)) return now.map((item, at) => withoutGains(item, before[at]))
  const kept = Object.entries(now).filter(([field]) => field in before || TELLING_BY_ABSENCE.has(field))
  return Object.fromEntries(kept.map(([field, value]) => [field, withoutGains(value, before[field])]))
}

/** Fails at the first difference, since a diff of two long replies is slow to make and hard to read. */
function expectEqual(now, before, where) {
  if (isDeepStrictEqual(now, before)) return
  if (isObject(now) && isObject(before))
    for (const field of Object.keys({ ...before, ...now })) expectEqual(now[field], before[field], `${where}/${field}`)
  expect(now, where).toStrictEqual(before)
}

/** A reply may gain fields, and differ in no other way. */
export function expectKept(now, before, where = 'reply') {
  expectEqual(withoutGains(now, before), before, where)
}

const sortedBy = (items, keyOf) => items.toSorted((a, b) => +(keyOf(a) > keyOf(b)) - +(keyOf(a) < keyOf(b)))
const distinct = (items) => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()]

/** A list with its pages joined, as a build is free to end a page early. */
export async function wholeList(node, path, parameters) {
  const whole = {}
  const hidden = []
  for await (const page of pages(node, path, parameters)) {
    if (page.refused) return page
    if (page.hidden) hidden.push(page.hidden)
    for (const [field, items] of Object.entries(page)) {
      // Rejections are the node's own, and are compared apart.
      if (!Array.isArray(items) || field === 'rejections') continue
      // The released build counts the facts on a page of claims.
      if (parameters.limit && path !== '/v1/claims') expect(items.length, path).toBeLessThanOrEqual(parameters.limit)
      whole[field] = (whole[field] ?? []).concat(items)
    }
  }
  // Under a prefix, the released build's count gave away the subjects of hidden claims.
  if (hidden.length === 0 || parameters.subject_prefix) return whole
  const notices = sortedBy(distinct(hidden.flatMap(({ quarantines }) => quarantines)), ({ id }) => id)
  // Each page lists its lowest ids, so only the lowest of all are sure to be on one.
  const quarantines = notices.slice(0, NOTICES_PER_PAGE)
  return { ...whole, hidden: { claims: hidden.reduce((sum, { claims }) => sum + claims, 0), quarantines } }
}

/** Each is `[how, path, parameters]`. */
function* questionsAbout(records, dice, include_quarantined, sample) {
  const one = (path, parameters = {}) => [get, path, { ...parameters, include_quarantined }]
  const list = (path, parameters = {}, limits = [1, 3, undefined]) => [
    wholeList,
    path,
    { ...parameters, limit: dice.pick(limits), include_quarantined }
  ]
  const bodies = records.map(({ body }) => body)
  const keys = distinct(bodies.map(({ author }) => author))
  const facts = distinct(bodies.filter(({ kind }) => kind === 'assert').map((body) => [body.subject, body.predicate]))
  const someTime = () => Math.max(0, dice.pick(bodies).time + dice.between(-1, 1))
  const filters = distinct([
    { subject: 'nothing' },
    ...facts.flatMap(([subject, predicate]) => [
      { subject },
      { predicate },
      { subject, predicate },
      { subject_prefix: subject },
      { subject_prefix: subject[0], predicate }
    ])
  ])

  for (const lens of LENSES) {
    for (const as_of of [undefined, 0, ...Array.from({ length: 6 }, someTime)]) yield list('/v1/query', { lens, as_of })
  }
  yield list('/v1/conflicts')
  for (const filter of dice.shuffled(filters).slice(0, sample / 4)) {
    yield list('/v1/query', { ...filter, lens: dice.pick([...LENSES, undefined]) })
    yield list('/v1/query', { ...filter, lens: dice.pick(LENSES), as_of: someTime(), author: dice.pick(keys) })
    yield list('/v1/conflicts', filter)
  }
  for (const [subject, predicate] of [...facts, ['nothing', 'known']])
    yield list('/v1/history', { subject, predicate }, [Math.ceil(records.length / 40), undefined])
  for (const type of AUDIT_TYPES) yield list('/v1/audit', { type }, [3, 20, undefined])
  for (const state of ['open', 'all']) yield list('/v1/appeals', { state })
  yield list('/v1/ranks')
  yield one('/v1/governance')

  for (const key of [...keys, UNKNOWN_ID]) {
    yield list('/v1/query', { author: key })
    yield list('/v1/claims', { author: key }, [2, 25, undefined])
    yield [post, '/v1/lookup', JSON.stringify({ author: key, facts: [...facts, ['no', 'fact']], include_quarantined })]
    yield one('/v1/ranks', { agent: key })
    yield one('/v1/ids', { prefix: key.slice(0, 2) })
    yield one(`/v1/quarantine/${key}`)
    for (const rank of [0, 0.4, 1]) yield one('/v1/plans/trust', { agent: key, rank })
    for (const since of [undefined, someTime()]) yield one('/v1/plans/quarantine', { key, since })
    yield one('/v1/plans/quarantine', { key, since: someTime(), by_date: true })
  }
  for (const { id } of [...dice.shuffled(records).slice(0, sample), { id: UNKNOWN_ID }]) {
    yield [describeRecord, `/v1/records/${id}`, { include_quarantined }]
    yield [explain, '/v1/explain', { id, agent: dice.pick([...keys, undefined]), include_quarantined }]
    yield one(`/v1/quarantine/${id}`)
    yield one('/v1/plans/protect', { target: id })
  }
  for (const prefix of '0123456789abcdef') yield one('/v1/ids', { prefix })
}

const undated = (rejection) => ({ ...rejection, time: typeof rejection.time })

async function describeRecord(node, path, parameters) {
  const reply = await get(node, path, parameters)
  return reply.rejection ? { ...reply, rejection: undated(reply.rejection) } : reply
}

/** The released build showed the protection of a hidden claim. So where one is near, only the verdicts must agree. */
async function explain(node, path, parameters) {
  const reply = await get(node, path, parameters)
  if (parameters.include_quarantined || reply.refused) return reply
  const shown = await get(node, `/v1/records/${parameters.id}`, { include_quarantined: true })
  const target = shown.record?.kind === 'supersede' && (await get(node, `/v1/records/${shown.record.target}`))
  if (!reply.quarantined && !target?.quarantined) return reply
  const { status, quarantined, decided_by, may_supersede } = reply
  return { status, quarantined, decided_by, allowed: may_supersede?.allowed, cite: may_supersede?.cite }
}

/** Asks both nodes, and returns the first one's answer. */
export async function expectSame([before, now], ask, where) {
  const answers = await Promise.all([ask(before), ask(now)])
  expectKept(answers[1], answers[0], where)
  return answers[0]
}

const rejectionsOf = async (node) => (await get(node, '/v1/audit', { limit: 10_000 })).rejections
const carriedOver = async (node) => Object.entries((await get(node, '/v1/governance/carried-over')).outcomes).sort()

/** For two nodes with the same records. The first sets the standard. `sample` records are asked after one by one. */
export async function expectSameAnswers(nodes, records, sample = 120) {
  await expectSame(nodes, holdings, 'status')
  await expectSame(nodes, carriedOver, 'carried over')
  const rejections = async (node) => sortedBy((await rejectionsOf(node)).map(undated), ({ id }) => id)
  await expectSame(nodes, rejections, 'rejections')

  for (const include_quarantined of [undefined, true]) {
    const questions = questionsAbout(
      records,
      new Dice(`${records.length}/${include_quarantined}`),
      include_quarantined,
      sample
    )
    const askInTurn = async () => {
      for (const [ask, path, parameters] of questions) {
        const where = `${path} ${JSON.stringify(parameters)} `
        const { refused } = await expectSame(nodes, (node) => ask(node, path, parameters), where)
        // Two nodes would agree on a question that neither understands.
        expect([undefined, '404 not_found'], where).toContain(refused)
      }
    }
    await Promise.all(Array.from({ length: QUESTIONS_AT_ONCE }, askInTurn))

    const backup = async (node) => sortedBy(await exported(node, { include_quarantined }), ({ id }) => id)
    await expectSame(nodes, backup, 'export')
  }
}

/** For two nodes that took the same batches: the same things befell the same records, whatever the events' ids. */
export async function expectSameEvents(nodes) {
  const events = async (node) => {
    const unnumbered = (await eventsAfter(node, 0)).map(({ event, data }) => ({ ...data, event, cursor: null }))
    return sortedBy(unnumbered, ({ id, event }) => id + event)
  }
  await expectSame(nodes, events, 'events')
}

/** For two nodes on copies of one folder: what is the node's own is the same too. Returns the events. */
export async function expectSamePast(nodes) {
  await expectSame(nodes, async (node) => (await get(node, '/v1/status')).peer_id, 'peer id')
  await expectSame(nodes, rejectionsOf, 'rejections')
  await expectSame(nodes, (node) => exported(node, { include_quarantined: true }), 'export')
  const events = await expectSame(nodes, (node) => eventsAfter(node, 0), 'events')
  const { id } = events[events.length >> 1]
  await expectSame(nodes, (node) => eventsAfter(node, id, { include_quarantined: true }), `events after ${id}`)
  return events
}
