/** What the node's plans promise of a new lock, a demotion, an unlock and a promotion, held against a real store. */
import { expect } from 'vitest'
import { planChanges } from '../../../src/query/foresight.js'
import { LENS_NAMES } from '../../../src/sim/reference/lenses.js'
import { factName } from '../../../src/sim/reference/model.js'
import { LOCK_LEVELS, RANKS } from '../../../src/sim/workload/random-records.js'
import { query } from '../../support/replica.js'
import { openBench, rankNeeded, WRITERS } from './bench.js'

const ROUNDS = 5

async function lockChangesNothing(bench) {
  const [asked, lock] = [bench.questions(), bench.newLock()]
  const before = await bench.answers(asked)
  await bench.rule(lock)
  expect(await bench.answers(asked), `after ${JSON.stringify(lock)}`).toEqual(before)
}

/** The records that pass, and each epoch's ending with a claim that it retires past the locks. */
async function passing(bench) {
  const ids = bench.records.map(({ id }) => id)
  const states = await bench.observer.states(ids)
  const { standing, admitted } = bench.model()
  const retirements = admitted
    .where('assert', 'kind', 'assert')
    .flatMap((claim) =>
      (admitted.get('epoch', claim.body.epoch) ? admitted.where('supersede', 'target', claim.body.epoch) : [])
        .filter((ending) => standing.isUpheld(ending) && standing.passesLocks(ending, claim.body))
        .map((ending) => `${ending.id} retires ${claim.id}`)
    )
  return [...ids.filter((_, at) => states[at].status !== 'overruled' && !states[at].lockedOut), ...retirements]
}

function rerank(bench, writer, fits) {
  const agent = bench.keyOf(writer)
  const held = bench.model().standing.currentRank(agent)
  return { kind: 'trust', agent, rank: bench.dice.pickIfAny(RANKS.filter((rank) => fits(rank, held))) ?? held }
}

async function demotionSparesAll(bench, writer) {
  const before = await passing(bench)
  await bench.rule(rerank(bench, writer, (rank, held) => rank < held))
  const after = new Set(await passing(bench))
  expect(before.filter((one) => !after.has(one))).toEqual([])
}

function unlock(bench) {
  const { subject, prefix, predicate, protection } = bench.dice.pick(
    bench.currentLocks().filter((lock) => lock.protection.level !== 'open')
  )
  const looser = LOCK_LEVELS.filter((level) => rankNeeded(level) < rankNeeded(protection))
  return { kind: 'lock', subject, prefix, predicate, protection: bench.dice.pick(looser) }
}

const said = (value, values) =>
  (values ?? (value === null ? [] : [value]))
    .map((one) => JSON.stringify(one))
    .sort()
    .join()

async function beliefs({ replica }, lens) {
  const { facts } = await query(replica, { lens })
  return new Map(facts.map((fact) => [factName(fact), said(fact.value, fact.values)]))
}

/** Returns how many changes there were. */
async function foretellsExactly(bench, ruling) {
  const foreseen = []
  for (const lens of LENS_NAMES) {
    const plan = await bench.replica.foresee((view, suppose) => planChanges(view, suppose, { rulings: [ruling], lens }))
    foreseen.push({ lens, plan, was: await beliefs(bench, lens) })
  }
  await bench.rule(ruling)
  for (const { lens, plan, was } of foreseen) {
    const is = await beliefs(bench, lens)
    const changed = [...new Set([...was.keys(), ...is.keys()])].filter((fact) => was.get(fact) !== is.get(fact))
    const actual = changed.map((fact) => `${fact} from ${was.get(fact) ?? ''} to ${is.get(fact) ?? ''}`)
    const told = plan.changes.map(
      (one) => `${factName(one)} from ${said(one.from, one.from_values)} to ${said(one.to, one.to_values)}`
    )
    expect(told.sort(), `${lens} after ${JSON.stringify(ruling)}`).toEqual(actual.sort())
    expect(plan.changed).toBe(actual.length)
  }
  return foreseen.reduce((sum, { plan }) => sum + plan.changed, 0)
}

/** Returns how many changes were foretold. */
export async function tryRulings(seed) {
  const bench = await openBench(seed)
  let foretold = 0
  for (let round = 0; round < ROUNDS; round++) {
    const writer = bench.dice.pick(WRITERS)
    await bench.sowAndEnd()
    await lockChangesNothing(bench)
    foretold += await foretellsExactly(
      bench,
      rerank(bench, writer, (rank, held) => rank > held)
    )
    // These pass the locks by rank alone, so the demotion has something to spare.
    await bench.sowAndEnd(writer)
    await demotionSparesAll(bench, writer)
    foretold += await foretellsExactly(bench, unlock(bench))
  }
  const asked = bench.questions()
  const model = bench.model()
  for (const question of asked)
    expect(new Set(await bench.observer.answers(question))).toEqual(
      new Set(model.answers(question.lens, question.asOf, question))
    )
  await bench.replica.close()
  return foretold
}
