import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stringify } from 'smol-toml'
import { describe, expect, test } from 'vitest'
import { loadConfig } from '../src/config/load.js'
import { clusterSettings } from '../src/config/write.js'
import { MODELS } from '../src/governance/charter.js'
import { migrate } from '../src/maintenance/migrate.js'
import { verifyStore } from '../src/maintenance/verify.js'
import { diffFacts } from '../src/query/diff.js'
import { KINDS } from '../src/record/schema.js'
import { Dice } from '../src/sim/dice.js'
import { observe } from '../src/sim/observe.js'
import { digestOf } from '../src/sim/reference/digest.js'
import { LENS_NAMES } from '../src/sim/reference/lenses.js'
import { factName, ReferenceModel } from '../src/sim/reference/model.js'
import { simulatedCharter } from '../src/sim/workload/cast.js'
import { writeCrowd } from '../src/sim/workload/crowd.js'
import { ERASURE_WORKLOADS } from '../src/sim/workload/erasure-stories.js'
import { History } from '../src/sim/workload/history.js'
import { LOCK_WORKLOADS } from '../src/sim/workload/lock-stories.js'
import { randomHistory } from '../src/sim/workload/random-records.js'
import { Stories } from '../src/sim/workload/stories.js'
import { tempFolder } from './support/folders.js'
import { deliver, openReplica } from './support/replica.js'

// MODEL_SEEDS=500 npx vitest run test/model.test.ts searches further.
const SEEDS = Number(process.env.MODEL_SEEDS ?? 8)
const RECORDS = 200

const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1)
const casesOf = (edition, inCommons, elsewhere) =>
  MODELS.flatMap((model) => seeds(model === 'commons' ? inCommons : elsewhere).map((seed) => [model, edition, seed]))
const FEW = Math.ceil(SEEDS / 8)
const CASES = [...casesOf(1, SEEDS, Math.ceil(SEEDS / 2)), ...casesOf(2, Math.ceil(1.5 * SEEDS), 2 * FEW)]
const ERASURE_CASES = casesOf(2, 2 * FEW, FEW).map(([model, , seed], at) => [
  model,
  at % 2 ? 'two_operators' : 'one_operator',
  seed
])
const SOURCES = [{ via: 'client' }, { via: 'restore' }, { via: 'gossip', peer: 'a' }, { via: 'sync', peer: 'b' }]

/** Chance alone seldom brings a claim, its epoch's ending and a lock together, so every fourth commons has stories. */
function historyOf(model, edition, seed) {
  if (model !== 'commons' || edition === 1 || seed % 4 !== 0) return randomHistory(seed, model, RECORDS, edition)
  const history = randomHistory(seed, model, RECORDS - 50, edition)
  const stories = new Stories(history)
  for (const name of LOCK_WORKLOADS) stories.tell[name]()
  return history
}

function historyWithErasures(model, erasure, seed) {
  const history = randomHistory(seed, model, RECORDS - 80, 2, erasure)
  const stories = new Stories(history)
  while (history.records.length < RECORDS)
    stories.tell[history.dice.pick(['erasures', 'erasures', ...ERASURE_WORKLOADS])]()
  return history
}

const byFact = (answers) => Object.fromEntries(answers.map((answer) => [factName(answer), answer]))

async function expectDiff(replica, model, lens, [from, to], dice) {
  const [was, is] = [from, to].map((knownAt) => {
    const said = ({ winner, values }) => String(values ?? JSON.stringify(model.records.get(winner).body.object))
    return new Map(model.answers(lens, undefined, { knownAt }).map((answer) => [factName(answer), said(answer)]))
  })
  // The size of a page decides whether the node gathers the facts or scans for them.
  const [limit, listed] = [dice.pick([1, 10_000]), []]
  for (let cursor; cursor !== null;) {
    const page = await replica.read((view) => diffFacts(view, { from, to, lens, limit, cursor }))
    listed.push(...page.changes.map(factName))
    cursor = page.next
  }
  const changed = [...new Set([...was.keys(), ...is.keys()])].filter((fact) => was.get(fact) !== is.get(fact))
  expect(listed.sort(), `${lens} from ${from} to ${to}`).toEqual(changed.sort())
}

async function expectAgreement(replica, delivered, dice, charter = replica.charter) {
  const model = new ReferenceModel(charter, delivered)
  if (model.refusable.size > 0) {
    // A purge forgets the rejections that an erasure bears on, and their senders try again.
    await replica.purger.now()
    await deliver(
      replica,
      [...model.refusable].map((id) => model.records.get(id))
    )
  }
  const observer = observe(1, replica)
  const ids = [...new Set([...model.records.keys(), ...model.named])]
  const labelled = (states) => states.map((state, at) => ({ id: ids[at], ...state }))
  expect(labelled(await observer.states(ids))).toEqual(labelled(ids.map((id) => model.stateOf(id))))
  expect(await observer.digest()).toBe(digestOf(ids.filter((id) => model.admits(id))))
  expect(byFact(await observer.answers({})), 'the default lens').toEqual(byFact(model.answers()))
  for (const lens of LENS_NAMES) {
    const { time } = dice.pick(delivered).body
    for (const asOf of [undefined, time, Math.max(0, time - 1)]) {
      const answers = await observer.answers({ lens, asOf })
      expect(byFact(answers), `${lens} as of ${asOf}`).toEqual(byFact(model.answers(lens, asOf)))
    }
    const [knownAt, by] = [
      dice.pick(delivered).body.time,
      [dice.pick(delivered), dice.pick(delivered)].map(({ body }) => body.author)
    ]
    for (const asked of [{ knownAt }, { by }, { knownAt: Math.max(0, knownAt - 1), asOf: time, by }]) {
      const answers = await observer.answers({ lens, ...asked })
      expect(byFact(answers), `${lens} ${JSON.stringify(asked)}`).toEqual(
        byFact(model.answers(lens, asked.asOf, asked))
      )
    }
    await expectDiff(replica, model, lens, [time, knownAt], dice)
  }
}

async function deliverInAnyOrder(charter, records, dice) {
  const repeated = records.flatMap((record) => (dice.chance(0.2) ? [record, record] : [record]))
  const nearlyInOrder = repeated
    .map((record, at) => ({ record, at: at + dice.between(0, 20) }))
    .sort((a, b) => a.at - b.at)
    .map(({ record }) => record)
  const queue = dice.pick([dice.shuffled(repeated), dice.shuffled(repeated), repeated.toReversed(), nearlyInOrder])
  const delivered = []
  let replica = await openReplica(charter)
  while (queue.length > 0) {
    // Submissions made side by side share a commit.
    const batches = seeds(dice.between(1, 2)).map(() => queue.splice(0, dice.pick([1, 1, 1, 2, 3, 8, 30])))
    await Promise.all(batches.map((batch) => deliver(replica, batch, dice.pick(SOURCES))))
    delivered.push(...batches.flat())
    if (dice.chance(0.1)) {
      await replica.close()
      replica = await openReplica(charter, { folder: replica.folder })
    }
    if (queue.length === 0 || dice.chance(0.08)) await expectAgreement(replica, delivered, dice)
  }
  return replica
}

function crowdOf(seed, rules) {
  const dice = new Dice(`crowd/${rules.model}/${seed}`)
  const history = new History(simulatedCharter(rules), dice, (position) => 1_000_000 + position * 10)
  writeCrowd(history, 'crowd')
  expect(history.records.filter(({ body }) => body.kind === 'assert').length).toBeGreaterThan(32)
  return history
}

async function deliverCrowd(charter, queue, dice) {
  const replica = await openReplica(charter)
  for (let at = 0; at < queue.length;) {
    await deliver(replica, queue.slice(at, (at += dice.pick([1, 3, 30]))), dice.pick(SOURCES))
    if (at >= queue.length || dice.chance(0.05)) await expectAgreement(replica, queue.slice(0, at), dice)
  }
  return replica
}

describe('the store agrees with the reference model, midway and at the end', () => {
  test.each(CASES)('%s, edition %i, seed %i', async (model, edition, seed) => {
    const { charter, records } = historyOf(model, edition, seed)
    const dice = new Dice(`delivery/${model}/${seed}`)
    await deliverInAnyOrder(charter, records, dice)
  })
})

test('and so it does when edition 1 is sent the records of edition 2', async () => {
  const { records, dice } = randomHistory(1, 'commons', RECORDS, 2)
  const replica = await openReplica(simulatedCharter({ model: 'commons' }))
  const receipts = await deliver(replica, records)
  const tooNew = receipts.filter((_, at) => records[at].body.kind === 'lock' || records[at].body.salt)
  expect(new Set(tooNew.map(({ outcome }) => outcome))).toEqual(new Set(['rejected']))
  await expectAgreement(replica, records, dice)
})

describe('and so it does on a crowded fact', () => {
  test.each([...casesOf(1, FEW, FEW), ...casesOf(2, 2 * FEW, 0)])(
    '%s, edition %i, seed %i',
    async (model, edition, seed) => {
      const { charter, records, dice } = crowdOf(seed, { model, edition })
      await deliverCrowd(charter, dice.shuffled(records), dice)
    }
  )
})

describe('and so it does with erasures', () => {
  /** Writes the config of a closed replica, or changes its charter. */
  function configure({ folder }, { summary }, file = join(tempFolder(), 'episteme.toml')) {
    writeFileSync(file, stringify({ cluster: clusterSettings(summary), node: { data: folder } }))
    return file
  }

  /** `verify` builds the indexes again from the journal, in a store that is never given an erased record. */
  async function expectNoTraceInIndexes(replica, options) {
    await replica.close()
    const { damage } = await verifyStore(loadConfig(configure(replica, replica.charter)), options)
    expect(damage).toEqual([])
    return openReplica(replica.charter, { folder: replica.folder })
  }

  test.each(ERASURE_CASES)('in any order, rebuilt and migrated: %s, %s, seed %i', async (model, erasure, seed) => {
    const { charter, records, dice } = historyWithErasures(model, erasure, seed)
    let replica = await deliverInAnyOrder(charter, records, dice)
    const {
      named,
      admitted: { all: held }
    } = new ReferenceModel(charter, records)
    expect(named.size).toBeGreaterThan(0)
    replica = await expectNoTraceInIndexes(replica, { rebuild: true })
    await expectAgreement(replica, records, dice)

    // Erasures hold under a charter that allows none, whether or not the rest is judged again.
    const { folder } = replica
    const { writers, defaultLens } = charter
    const rules = { model: dice.pick(MODELS), edition: 2, writers, defaultLens }
    const file = configure(replica, simulatedCharter(rules))
    const statesOn = (one) => observe(1, one).states([...held.map(({ id }) => id), ...named])
    const before = await statesOn(replica)
    await replica.close()
    await migrate(file, { approve: async () => true })
    expect(await statesOn((replica = await openReplica(loadConfig(file).charter, { folder })))).toEqual(before)
    await replica.close()

    await migrate(file, { rejudge: true, approve: async () => true })
    const rejudged = simulatedCharter({ ...rules, erasure: 'one_operator' })
    replica = await openReplica(loadConfig(file).charter, { folder })
    await expectAgreement(replica, new ReferenceModel(rejudged, held).admitted.all, dice, rejudged)
  })

  test.each(casesOf(2, FEW, FEW - 1))('on a crowded fact: %s, edition %i, seed %i', async (model, edition, seed) => {
    const { charter, records, dice } = crowdOf(seed, { model, edition, erasure: 'one_operator' })
    // In order, so that each erased record is in the pages first.
    const replica = await deliverCrowd(charter, records, dice)
    expect(replica.store.checkpoint.removed).toBeGreaterThan(0)
    await expectNoTraceInIndexes(replica)
  })
})

describe('those histories reach', () => {
  const histories = [
    ...CASES.map((one) => historyOf(...one)),
    ...ERASURE_CASES.map((one) => historyWithErasures(...one))
  ]
  const models = histories.map(({ charter, records }) => new ReferenceModel(charter, records))

  test('every status of every kind, quarantined too where it can be', () => {
    const reached = new Set(
      models.flatMap((model) =>
        [...model.records.values()].map(({ id, body }) => {
          const { status, quarantined } = model.stateOf(id)
          return `${body.kind} ${status}${quarantined ? ' quarantined' : ''}`
        })
      )
    )
    const standings = {
      assert: ['live', 'superseded'],
      epoch: ['live', 'superseded'],
      supersede: ['upheld', 'overruled', 'admitted']
    }
    const hideable = ['assert', 'epoch', 'endorse', 'withdraw', 'supersede', 'appeal']
    const possible = KINDS.flatMap((kind) => {
      const held = standings[kind] ?? ['admitted']
      const hidden = hideable.includes(kind) ? held.map((status) => `${status} quarantined`).concat('erased') : []
      return [...held, ...hidden, 'pending', 'rejected'].map((state) => `${kind} ${state}`)
    })
    // Only a stranger's quarantine or epoch can wait, and only where writers are ranked.
    const rare = ['quarantine pending', 'epoch pending']
    // A ruling that an erasure names has that status only if it is not admitted.
    const isOfRuling = (state) => state.endsWith(' erased') && !possible.includes(state)
    expect([...new Set([...reached, ...rare])].filter((state) => !isOfRuling(state)).sort()).toEqual(possible.sort())
  })

  test('erasures of rulings and of ids never seen, and records that only an erasure admits', () => {
    const named = models.flatMap((model) => [...model.named].map((id) => model.verdicts.get(id)?.outcome ?? 'unseen'))
    expect(named).toEqual(expect.arrayContaining(['erased', 'admitted', 'unseen']))
    expect(models.some((model) => [...model.refusable].some((id) => model.admits(id)))).toBe(true)
  })

  test('claims that are locked out, live and superseded, and records with a salt', () => {
    const states = models.flatMap((model) =>
      model.admitted.all.map(({ id, body }) => ({ ...body, ...model.stateOf(id) }))
    )
    expect(new Set(states.filter(({ lockedOut }) => lockedOut).map(({ status }) => status))).toEqual(
      new Set(['live', 'superseded'])
    )
    expect(states.some(({ salt }) => salt)).toBe(true)
  })

  test('every reason for a rejection', () => {
    const reasons = new Set(
      models.flatMap(({ verdicts }) => [...verdicts.values()].flatMap(({ broken }) => broken ?? []))
    )
    // The conditions in src/sim/reference/admission.ts.
    expect(reasons.size, [...reasons].sort().join('\n')).toBe(37)
  })

  // A rule is reached if some answer changes when the model ignores it.
  const outcome = (model) =>
    JSON.stringify([
      [...model.records.keys()].map((id) => model.stateOf(id)),
      LENS_NAMES.map((lens) => model.answers(lens))
    ])
  const rule = (name, replacement) => (model) => (model.standing[name] = replacement)
  const without = (kind, field) => (model) => {
    const where = model.admitted.where.bind(model.admitted)
    model.admitted.where = (...query) => (query[0] === kind && query[1] === field ? [] : where(...query))
  }
  const unlocked = (isExempt) => (model) => {
    const passes = model.standing.passesLocks.bind(model.standing)
    model.standing.passesLocks = (record, fact) => Boolean(isExempt(model, record)) || passes(record, fact)
  }
  test.each([
    ['retirement with an epoch', rule('isRetired', () => false)],
    ['guarding', rule('isGuarded', () => false)],
    ['the order of rulings by depth', rule('depthOf', () => 0)],
    ['sparing', rule('spares', () => false)],
    ['a later spare', without('spare', 'ruling')],
    ['ranks', rule('currentRank', () => 0)],
    ['who could now supersede', rule('couldNowSupersede', () => true)],
    ['a quarantined record having no effect', rule('visible', (records) => records)],
    ['a later protect', without('protect', 'target')],
    ['locking a claim out', rule('isLockedOut', () => false)],
    ['a lock overruling a supersession', unlocked((model, { body }) => model.admitted.get('assert', body.target))],
    [
      'a lock holding back the end of an epoch',
      unlocked((model, { body }) => model.admitted.get('epoch', body.target))
    ],
    [
      'a spared record keeping its rank',
      ({ standing }) => (standing.rankBehind = (_, key) => standing.currentRank(key))
    ],
    ['settings', (model) => (model.standingFor = () => model.standing)],
    ['many values', (model) => (model.settingAmong = () => 'one')],
    ['endorsement', without('endorse', 'target')],
    ['withdrawal', without('withdraw', 'target')],
    ['the quarantine of a key', without('quarantine', 'key')],
    ['the quarantine of a record', without('quarantine', 'target')],
    ['lifting', without('lift', 'quarantine')]
  ])('the rule of %s', (_, ignoreRule) => {
    const changed = histories.some(({ charter, records }, at) => {
      const lax = new ReferenceModel(charter, records)
      ignoreRule(lax)
      return outcome(lax) !== outcome(models[at])
    })
    expect(changed).toBe(true)
  })
})
