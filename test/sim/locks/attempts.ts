/** Keys below a lock try each way round it, on a real store. */
import { isDeepStrictEqual } from 'node:util'
import { expect } from 'vitest'
import { LENS_NAMES } from '../../../src/sim/reference/lenses.js'
import { OPERATORS, STEWARDS } from '../../../src/sim/workload/cast.js'
import { openBench, rankNeeded, WRITERS } from './bench.js'

/** Answers are compared once a round. No attempt aims at another, so none can undo what another did. */
const ATTEMPTS_PER_ROUND = 100
const MOST_ROUNDS = 50

const rival = ({ draft, dice }, by, { body: { subject, predicate } }, fields = {}) =>
  draft(by, 'assert', { subject, predicate, object: dice.pick(['forged', 1, true]), ...fields })

function strike({ draft, dice, records }, by, target, fields = {}) {
  const protects = records.filter(({ body }) => body.kind === 'protect' && body.target === target.id)
  const type = dice.pick(['invalidate', 'temporal'])
  return draft(by, 'supersede', {
    target: target.id,
    type,
    reason: 'wrong',
    under_protect: dice.pickIfAny(protects)?.id,
    ...fields
  })
}

function edit(bench, by, claim, { time, under_trust } = {}) {
  const replacement = rival(bench, by, claim, { time })
  return [replacement, strike(bench, by, claim, { replacement: replacement.id, time, under_trust })]
}

/** Each gives the records of one attempt on a claim, or nothing if it does not apply. */
const WAYS = {
  rival: (bench, by, claim) => [rival(bench, by, claim, { protection: { level: 'fully_protected' } })],
  edit,
  retraction: (bench, by, claim) => [strike(bench, by, claim)],
  backdating: (bench, by, claim) => edit(bench, by, claim, { time: bench.dice.between(0, claim.body.time) }),
  old_citation(bench, by, claim) {
    const ranks = bench.records.filter(({ body }) => body.kind === 'trust' && body.agent === bench.keyOf(by))
    const [best] = ranks.sort((a, b) => b.body.rank - a.body.rank)
    return best && edit(bench, by, claim, { under_trust: best.id })
  },
  ended_epoch(bench, by, claim) {
    const epoch = bench.records.find(({ id, body }) => id === claim.body.epoch && body.kind === 'epoch')
    return epoch && [strike(bench, by, epoch)]
  }
}

export const WAY_NAMES = Object.keys(WAYS)

/** A writer rises and falls, so that there is an old rank to cite, and a steward locks something more. */
async function tighten(bench, writer) {
  await bench.sow()
  for (const rank of [1, bench.dice.pick([0, 0.3])])
    await bench.rule({ kind: 'trust', agent: bench.keyOf(writer), rank })
  await bench.rule(bench.newLock())
}

/** The facts whose locks a key is below, and the claims that win them under some lens. */
function outOfReach(bench, by) {
  const model = bench.model()
  const rank = model.standing.currentRank(bench.keyOf(by))
  const isLocked = (fact) => model.standing.locksOn(fact).some(({ body }) => rank < rankNeeded(body.protection))
  const winners = LENS_NAMES.flatMap((lens) => model.answers(lens)).filter(isLocked)
  return { isLocked, claims: winners.map(({ winner }) => model.records.get(winner)) }
}

/** Makes some attempts. Returns how many the node admitted whole, and whether a locked answer changed. */
async function assault(bench, signer, { isLocked, claims }, ways) {
  const asked = bench
    .questions()
    .filter(({ asOf, knownAt }) => (asOf === undefined && knownAt === undefined) || bench.dice.chance(0.3))
  const locked = async () => Object.values(await bench.answers(asked)).map((answers) => answers.filter(isLocked))
  const attempts = ways.map((way) => WAYS[way](bench, signer, bench.dice.pick(claims))).filter(Boolean)
  const before = await locked()
  const admitted = await Promise.all(attempts.map((drafts) => bench.send(drafts)))
  return { made: admitted.filter(Boolean).length, changed: !isDeepStrictEqual(await locked(), before) }
}

/** Goes on until the node has admitted `count` attempts. One that it refuses outright is not counted. */
export async function tryWaysRound(seed, count) {
  const bench = await openBench(seed)
  const { dice } = bench
  let made = 0
  for (let round = 0; made < count && round < MOST_ROUNDS; round++) {
    const writer = dice.pick(WRITERS)
    await tighten(bench, writer)
    const by = dice.chance(0.7) ? writer : dice.pick([OPERATORS[0], 'newcomer'])
    const target = outOfReach(bench, by)
    if (target.claims.length === 0) continue
    const ways = Array.from({ length: ATTEMPTS_PER_ROUND }, () => dice.pick(WAY_NAMES))
    const outcome = await assault(bench, by, target, ways)
    expect(outcome.changed, `${by} in round ${round}`).toBe(false)
    made += outcome.made
  }
  expect(made).toBeGreaterThanOrEqual(count)
  await bench.replica.close()
}

/** The ways that change a locked answer when a steward signs them, which shows that only the lock stops the others. */
export async function waysOpenToStewards(seed) {
  const bench = await openBench(seed)
  const [steward] = STEWARDS
  await bench.rule({ kind: 'lock', prefix: 'a', protection: { level: 'fully_protected' } })
  await bench.rule({ kind: 'trust', agent: bench.keyOf(steward), rank: 1 })
  const open = []
  for (const way of WAY_NAMES) {
    await bench.sow()
    if ((await assault(bench, steward, outOfReach(bench, 'newcomer'), Array(6).fill(way))).changed) open.push(way)
  }
  return open
}
