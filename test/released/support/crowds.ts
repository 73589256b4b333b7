/** Histories whose few facts are crowded, where a store is tempted to take short cuts. */
import { Dice } from '../../../src/sim/dice.js'
import { OPERATORS, simulatedCharter, STEWARDS } from '../../../src/sim/workload/cast.js'
import { History } from '../../../src/sim/workload/history.js'
import { randomHistory } from '../../../src/sim/workload/random-records.js'

const WRITERS = ['ada', 'ben', 'cyd', 'dov', 'eve', 'fay']
const VALUES = [1, '1', 2, 3, true, { ref: 'a' }]
const RANKS = [0, 0.3, 0.5, 0.5, 0.9]
const PROTECTIONS = [
  { level: 'open' },
  { level: 'semi_protected', min_trust_rank: 0.3 },
  { level: 'semi_protected', min_trust_rank: 0.5 },
  { level: 'fully_protected' },
  { level: 'author_only' }
]
const GROUNDS = { reason: { type: 'safety_violation', policy_version: '1' }, authority: { type: 'operator' } }
const HOUR_MS = 3_600_000

/** `rivals` is the number of claims on the most crowded fact. */
export function crowdedHistory(seed, model, rivals) {
  const dice = new Dice(`crowd/${model}/${seed}`)
  const charter = simulatedCharter({ model, defaultTrustRank: dice.pick([0, 0.3]) })
  // Eight records in a row share a date.
  const history = new History(charter, dice, (position) => 1_000_000 + (position >> 3) * 1000)
  const commons = model === 'commons'
  const write = (by, kind, fields) => history.write(by, kind, fields)
  const repeat = (count, act) => Array.from({ length: Math.ceil(count) }, (_, at) => act(at))
  const all = (kind, wanted = () => true) => history.records.filter(({ body }) => body.kind === kind && wanted(body))
  const someIds = (records) => {
    const ids = records.filter(() => dice.chance(0.6)).map(({ id }) => id)
    return ids.length > 0 ? ids : undefined
  }
  const writer = () => dice.pick(dice.chance(0.95) ? WRITERS : STEWARDS)
  const anyTime = () => (dice.chance(0.25) ? dice.pick(history.records).body.time : undefined)
  const lastTrust = (agent) => all('trust', (body) => body.agent === agent).at(-1)?.id
  const lastProtect = (id) => all('protect', (body) => body.target === id).at(-1)?.id

  const claim = (subject, fields = {}, by = writer()) =>
    write(by, 'assert', { subject, predicate: 'p', object: dice.pick(VALUES), ...fields })

  function supersede(target, fields = {}, by = model === 'sovereign' || dice.chance(0.4) ? target.by : writer()) {
    const cites = dice.chance(0.8)
      ? { under_protect: lastProtect(target.id), under_trust: lastTrust(history.keyOf(by)) }
      : {}
    const type = dice.pick(['invalidate', 'temporal', ...(fields.replacement ? ['refinement'] : [])])
    return write(by, 'supersede', { target: target.id, type, reason: 'wrong', ...cites, ...fields })
  }

  function trust() {
    const agent = history.keyOf(writer())
    const spares = someIds(all('supersede', ({ author }) => author === agent))
    const after = dice.chance(0.8) ? lastTrust(agent) : undefined
    write(dice.pick(OPERATORS), 'trust', { agent, rank: dice.pick(RANKS), reason: 'review', after, spares })
  }

  function protect({ id }) {
    if (!commons) return
    const spares = someIds(all('supersede', ({ target }) => target === id))
    const ruling = { target: id, protection: dice.pick(PROTECTIONS), reason: 'dispute', after: lastProtect(id), spares }
    write(dice.pick(STEWARDS), 'protect', ruling)
  }

  function crowd(subject, count, { guards }) {
    const epochs = repeat(3, (at) => write(writer(), 'epoch', { name: `${subject} ${at}` }))
    const claims = repeat(count, (at) =>
      claim(subject, {
        source: `source ${at}`,
        time: anyTime(),
        epoch: dice.chance(0.2) ? dice.pick(epochs).id : undefined,
        protection: guards && dice.chance(0.3) ? dice.pick(PROTECTIONS) : undefined
      })
    )
    const endorsements = repeat(Math.min(count / 2, 120), () =>
      write(writer(), 'endorse', { target: dice.pick(claims.slice(-40)).id })
    )
    for (const { by, id } of endorsements) if (dice.chance(0.3)) write(by, 'withdraw', { target: id })
    repeat(Math.min(count / 4, 40), () => {
      const target = dice.pick(claims)
      if (guards && dice.chance(0.5)) protect(target)
      if (dice.chance(0.7)) supersede(target, { time: anyTime() })
      if (guards && dice.chance(0.4)) protect(target)
      if (dice.chance(0.2)) trust()
    })
    supersede(epochs[0], { type: 'temporal' })
    supersede(epochs[1], { type: 'invalidate' })
  }

  function revisions(subject, count, fieldsAt) {
    let last = claim(subject)
    repeat(count, (at) => {
      const fields = fieldsAt(at)
      const next = claim(subject, fields)
      supersede(last, { replacement: next.id, time: fields.time })
      last = next
    })
  }

  function oneClaimUnderManyRulings() {
    const target = claim('ruled')
    repeat(60, () => dice.pick([protect, supersede, trust])(target))
    for (const { id, by } of [...all('protect'), ...all('trust')].filter(() => dice.chance(0.15))) {
      const records = someIds(all('supersede', (body) => body.target === target.id))
      if (records) write(by, 'spare', { ruling: id, records })
    }
  }

  function quarantines() {
    const hide = (scope) => write(dice.pick(OPERATORS), 'quarantine', { ...GROUNDS, reversible: true, ...scope })
    const lift = ({ id }) => write(dice.pick(OPERATORS), 'lift', { quarantine: id, reason: 'cleared' })
    for (const kind of ['assert', 'supersede', 'endorse', 'withdraw', 'epoch']) {
      repeat(kind === 'assert' ? 30 : kind === 'epoch' ? 1 : 8, () => {
        const quarantine = hide({ target: dice.pick(all(kind)).id })
        if (dice.chance(0.3)) lift(quarantine)
      })
    }
    for (const [at, name] of dice.shuffled(WRITERS).slice(0, 2).entries()) {
      const key = history.keyOf(name)
      const own = history.records.filter(({ by }) => by === name)
      const quarantine = hide({ key, spares: someIds(own) })
      write(OPERATORS[0], 'spare', { ruling: quarantine.id, records: someIds(own.slice(-40)) })
      const appeal = write(name, 'appeal', { quarantine: quarantine.id, statement: 'it was me' })
      if (at === 0) lift(quarantine)
      else write(OPERATORS[1], 'dismiss', { appeal: appeal.id, reason: 'stands' })
    }
  }

  repeat(4, trust)
  crowd('crowd', rivals, { guards: false })
  crowd('crowd/guarded', Math.min(rivals / 2, 120), { guards: true })
  revisions('revised', Math.min(rivals / 2, 120), (at) => ({ object: at, time: anyTime() }))
  revisions('war', 24, (at) => ({ object: at % 2 }))
  revisions('war/slow', 16, (at) => ({ object: at % 2, time: history.now + at * dice.between(8, 14) * HOUR_MS }))
  repeat(Math.min(rivals / 2, 120), (at) => claim('sensor', { object: at % 7, source: `reading ${at}` }, 'ada'))
  oneClaimUnderManyRulings()
  quarantines()
  return history
}

/** The records in small batches, in an order of the dice's choosing. */
export function shuffledBatches({ records, dice }) {
  const rest = dice.shuffled(records)
  const batches = []
  while (rest.length > 0) batches.push(rest.splice(0, dice.between(1, Math.ceil(records.length / 25))))
  return batches
}

/** A random history without claims on settings, which the released build reads as ordinary ones. */
export function plainHistory(seed, model, size) {
  const history = randomHistory(seed, model, size)
  const plain = history.records.filter(({ body }) => !body.subject?.startsWith('episteme:'))
  history.records.splice(0, Infinity, ...plain)
  return history
}
