/** A real store with a random history under edition 2, and the means to add to it as a steward or a stranger would. */
import { planRuling } from '../../../src/query/plans.js'
import { observe } from '../../../src/sim/observe.js'
import { LENS_NAMES } from '../../../src/sim/reference/lenses.js'
import { ReferenceModel } from '../../../src/sim/reference/model.js'
import { STEWARDS } from '../../../src/sim/workload/cast.js'
import {
  LOCK_LEVELS,
  PREDICATES,
  randomHistory,
  randomScope,
  SUBJECTS
} from '../../../src/sim/workload/random-records.js'
import { deliver, openReplica } from '../../support/replica.js'

const RECORDS = 150

export const WRITERS = ['ada', 'ben', 'cyd', 'dov']

export const rankNeeded = ({ level, min_trust_rank }) =>
  ({ open: 0, fully_protected: Infinity })[level] ?? min_trust_rank

export async function openBench(seed) {
  const history = randomHistory(seed, 'commons', RECORDS, 2)
  const { charter, dice } = history
  // What waits is left out: no plan can know what a later record will release.
  const whole = new ReferenceModel(charter, history.records)
  const records = history.records.filter(({ id }) => whole.admits(id))
  const replica = await openReplica(charter)
  const observer = observe(1, replica)
  await deliver(replica, dice.shuffled(records))
  let time = history.now

  const draft = (by, kind, fields) => history.draft(by, kind, { ...fields, time: fields.time ?? ++time })

  /** Returns whether all were admitted. */
  async function send(drafts) {
    const receipts = await deliver(replica, drafts)
    const admitted = drafts.filter((_, at) => receipts[at].outcome === 'admitted')
    records.push(...admitted)
    return admitted.length === drafts.length
  }

  /** Issues a ruling with the node's own plan for it. */
  async function rule({ kind, ...fields }) {
    const { after, spares } = await replica.read((view) => planRuling(view, kind, fields))
    const planned = { ...fields, reason: 'trial', after, spares: spares.length > 0 ? spares : undefined }
    if (!(await send([draft(dice.pick(STEWARDS), kind, planned)]))) throw new Error(`The ${kind} was not admitted.`)
  }

  /** Fresh claims in a new epoch, since few of a random history's are left standing. Returns the epoch. */
  async function sow() {
    const protection = { level: 'open' }
    const epoch = draft(STEWARDS[0], 'epoch', { name: 'season', protection })
    const claims = [...WRITERS, ...STEWARDS].map((by) => {
      const fact = { subject: dice.pick(SUBJECTS), predicate: dice.pick(PREDICATES), object: dice.between(1, 3) }
      return draft(by, 'assert', { ...fact, epoch: epoch.id, protection })
    })
    await send([epoch, ...claims])
    return epoch
  }

  /** An epoch with claims in it, which a writer then tries to end. */
  async function sowAndEnd(writer = dice.pick(WRITERS)) {
    const fields = { target: (await sow()).id, type: dice.pick(['invalidate', 'temporal']), reason: 'over' }
    await send([draft(writer, 'supersede', fields)])
  }

  const model = () => new ReferenceModel(charter, records)

  /** The current lock of each scope. */
  function currentLocks() {
    const { standing, admitted } = model()
    const isCurrent = ({ id, body: { subject, prefix, predicate } }) =>
      standing.locksOn({ subject: subject ?? prefix, predicate }).some((lock) => lock.id === id)
    return admitted
      .where('lock', 'kind', 'lock')
      .filter(isCurrent)
      .map(({ body }) => body)
  }

  /** A lock on a new scope, or one no looser than its scope has: a looser one is an unlock. */
  function newLock() {
    const scope = randomScope(dice)
    const old = currentLocks().find((lock) =>
      ['subject', 'prefix', 'predicate'].every((part) => lock[part] === scope[part])
    )
    const levels = LOCK_LEVELS.filter(
      (level) => level.level !== 'open' && rankNeeded(level) >= (old ? rankNeeded(old.protection) : 0)
    )
    return { kind: 'lock', ...scope, protection: dice.pick(levels) }
  }

  /** Each lens, now and in the past. */
  function questions() {
    const moment = () => dice.pick(records).body.time
    return LENS_NAMES.flatMap((lens) => [
      { lens },
      { lens, asOf: moment() },
      { lens, knownAt: moment() },
      { lens, asOf: moment(), knownAt: moment() }
    ])
  }

  async function answers(asked) {
    const all = {}
    for (const question of asked) all[JSON.stringify(question)] = await observer.answers(question)
    return all
  }

  const keyOf = (name) => history.keyOf(name)
  return {
    replica,
    observer,
    dice,
    records,
    keyOf,
    model,
    draft,
    send,
    rule,
    sow,
    sowAndEnd,
    currentLocks,
    newLock,
    questions,
    answers
  }
}
