import { describe, expect, test } from 'vitest'
import { MODELS } from '../src/governance/charter.js'
import { diffFacts } from '../src/query/diff.js'
import { KINDS } from '../src/record/schema.js'
import { Dice } from '../src/sim/dice.js'
import { observe } from '../src/sim/observe.js'
import { digestOf } from '../src/sim/reference/digest.js'
import { LENS_NAMES } from '../src/sim/reference/lenses.js'
import { factName, ReferenceModel } from '../src/sim/reference/model.js'
import { simulatedCharter } from '../src/sim/workload/cast.js'
import { writeCrowd } from '../src/sim/workload/crowd.js'
import { History } from '../src/sim/workload/history.js'
import { randomHistory } from '../src/sim/workload/random-records.js'
import { deliver, openReplica } from './support/replica.js'

// MODEL_SEEDS=500 npx vitest run test/model.test.ts searches further.
const SEEDS = Number(process.env.MODEL_SEEDS ?? 8)
const RECORDS = 200

const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1)
const CASES = MODELS.flatMap((model) => seeds(model === 'commons' ? 2 * SEEDS : SEEDS).map((seed) => [model, seed]))
const SOURCES = [{ via: 'client' }, { via: 'restore' }, { via: 'gossip', peer: 'a' }, { via: 'sync', peer: 'b' }]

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

async function expectAgreement(replica, delivered, dice) {
  const model = new ReferenceModel(replica.charter, delivered)
  const observer = observe(1, replica)
  const ids = [...model.records.keys()]
  const labelled = (states) => states.map((state, at) => ({ id: ids[at], ...state }))
  expect(labelled(await observer.states(ids))).toEqual(labelled(ids.map((id) => model.stateOf(id))))
  expect(await observer.digest()).toBe(digestOf(ids.filter((id) => model.admits(id))))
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

describe('the store agrees with the reference model, midway and at the end', () => {
  test.each(CASES)('%s, seed %i', async (model, seed) => {
    const { charter, records } = randomHistory(seed, model, RECORDS)
    const dice = new Dice(`delivery/${model}/${seed}`)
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
  })
})

describe('and so it does on a crowded fact', () => {
  test.each(MODELS.flatMap((model) => seeds(Math.ceil(SEEDS / 8)).map((seed) => [model, seed])))(
    '%s, seed %i',
    async (model, seed) => {
      const dice = new Dice(`crowd/${model}/${seed}`)
      const history = new History(simulatedCharter({ model }), dice, (position) => 1_000_000 + position * 10)
      writeCrowd(history, 'crowd')
      expect(history.records.filter(({ body }) => body.kind === 'assert').length).toBeGreaterThan(32)
      const queue = dice.shuffled(history.records)
      const replica = await openReplica(history.charter)
      for (let at = 0; at < queue.length;) {
        await deliver(replica, queue.slice(at, (at += dice.pick([1, 3, 30]))), dice.pick(SOURCES))
        if (at >= queue.length || dice.chance(0.05)) await expectAgreement(replica, queue.slice(0, at), dice)
      }
    }
  )
})

describe('those histories reach', () => {
  const histories = CASES.map(([model, seed]) => randomHistory(seed, model, RECORDS))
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
      supersede: ['upheld', 'overruled']
    }
    const hideable = ['assert', 'epoch', 'endorse', 'withdraw', 'supersede', 'appeal']
    const possible = KINDS.flatMap((kind) => {
      const held = standings[kind] ?? ['admitted']
      const hidden = hideable.includes(kind) ? held.map((status) => `${status} quarantined`) : []
      const pending = ['assert', 'epoch', 'quarantine'].includes(kind) ? [] : ['pending']
      return [...held, ...hidden, ...pending, 'rejected'].map((state) => `${kind} ${state}`)
    })
    expect([...reached].sort()).toEqual(possible.sort())
  })

  test('every reason for a rejection', () => {
    const reasons = new Set(
      models.flatMap(({ verdicts }) => [...verdicts.values()].flatMap(({ broken }) => broken ?? []))
    )
    // The conditions in src/sim/reference/admission.ts.
    expect(reasons.size, [...reasons].sort().join('\n')).toBe(30)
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
  test.each([
    ['retirement with an epoch', rule('isRetired', () => false)],
    ['guarding', rule('isGuarded', () => false)],
    ['the order of rulings by depth', rule('depthOf', () => 0)],
    ['sparing', rule('spares', () => false)],
    ['a later spare', without('spare', 'ruling')],
    ['ranks', rule('currentRank', () => 0)],
    ['who could now supersede', rule('couldNowSupersede', () => true)],
    ['a quarantined record having no effect', rule('visible', (records) => records)],
    ['a later lock', without('protect', 'target')],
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
