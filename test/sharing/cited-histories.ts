/** Random histories, each of whose answers is cited and then worked out again from the citation alone. */
import { expect } from 'vitest'
import { checkCitation, citationText } from '../../src/citation/index.js'
import { createCharter, LENSES, MODELS, PINNED_OUTCOMES } from '../../src/governance/charter.js'
import { citeFact } from '../../src/query/citation.js'
import { Dice } from '../../src/sim/dice.js'
import { ReferenceModel } from '../../src/sim/reference/model.js'
import { OPERATORS, simulatedCharter, STEWARDS } from '../../src/sim/workload/cast.js'
import { writeCrowd } from '../../src/sim/workload/crowd.js'
import { History } from '../../src/sim/workload/history.js'
import { LOCK_WORKLOADS } from '../../src/sim/workload/lock-stories.js'
import { randomHistory, RANKS } from '../../src/sim/workload/random-records.js'
import { Stories } from '../../src/sim/workload/stories.js'
import { deliver, openReplica, query } from '../support/replica.js'

const blank = (rules, dice) => new History(simulatedCharter(rules), dice, (position) => 1_000_000 + position * 10)

function mixed(seed, model, edition) {
  const history = randomHistory(seed, model, 200, edition)
  if (model !== 'commons' || edition === 1 || seed % 2) return history
  const stories = new Stories(history)
  for (const name of LOCK_WORKLOADS) stories.tell[name]()
  return history
}

/** Under a charter that has lost its office holders, so that much stands only by its pin. */
function pinned(seed, model, edition) {
  const { charter, records, dice } = mixed(seed, model, edition)
  const earlier = new ReferenceModel(charter, records)
  const pins = records
    .filter(({ id, body }) => earlier.admits(id) && (!['assert', 'supersede'].includes(body.kind) || dice.chance(0.6)))
    .map(({ id }) => [id, dice.pick(PINNED_OUTCOMES)])
  // With these, there are too many pins for a citation to hold them all.
  if (seed % 2) for (let more = 0; more < 300; more++) pins.push([dice.bytes(32).toString('hex'), 'admitted'])
  const offices = { stewards: [...charter.stewards].slice(1), operators: [...charter.operators].slice(1) }
  const next = { ...charter, ...offices, model: dice.pick([model, ...MODELS]), carriedOver: new Map(pins) }
  return { charter: createCharter(next), records, dice }
}

/** An operator erases records of every kind, and most of all the replacements that supersessions name. */
function erased(seed, model, edition) {
  const history = mixed(seed, model, edition)
  const { charter, records, dice } = history
  const replacements = new Set(records.map(({ body }) => body.replacement))
  const order = { reason: { type: 'safety_violation', policy_version: '1' }, authority: { type: 'operator' } }
  for (const { id } of records.filter(({ id }) => dice.chance(replacements.has(id) ? 0.4 : 0.08))) {
    const quarantine = history.write(OPERATORS[0], 'quarantine', { ...order, target: id, reversible: false })
    history.write(OPERATORS[1], 'erase', { quarantine: quarantine.id, reason: 'court order' })
  }
  return { charter: createCharter({ ...charter, erasure: 'two_operators' }), records, dice }
}

function crowded(seed, model, edition) {
  const history = blank({ model, edition }, new Dice(`cited crowd/${model}/${seed}`))
  writeCrowd(history, 'crowd')
  return history
}

/** Far more keys, values and endorsers than a citation keeps unasked, and close scores. */
function thronged(seed, model, edition) {
  const dice = new Dice(`cited throng/${model}/${seed}`)
  const history = blank({ model, edition, defaultTrustRank: dice.pick([0, 0, 0.3]) }, dice)
  const keys = Array.from({ length: 90 }, (_, at) => `key-${at}`)
  for (const key of keys.filter(() => dice.chance(0.4)))
    history.write(OPERATORS[0], 'trust', { agent: history.keyOf(key), rank: dice.pick(RANKS), reason: '' })
  const many = { subject: 'episteme:predicate/tags', predicate: 'cardinality', object: 'many' }
  history.write(OPERATORS[0], 'assert', many)
  for (const predicate of ['size', 'colour', 'tags']) {
    const values = dice.pick([2, 5, 60])
    const claims = Array.from({ length: 200 }, () =>
      history.write(dice.pick(keys), 'assert', { subject: 'throng', predicate, object: dice.between(1, values) })
    )
    const popular = dice.pick(claims).id
    for (const key of dice.chance(0.5) ? keys : []) history.write(key, 'endorse', { target: popular })
    if (model !== 'commons' || dice.chance(0.3)) continue
    const protection = { level: 'semi_protected', min_trust_rank: dice.pick([0.5, 1]) }
    history.write(STEWARDS[0], 'protect', { target: dice.pick(claims).id, protection, reason: '' })
  }
  return history
}

const HISTORIES = { mixed, pinned, erased, crowded, thronged }

const gist = ({ value, winner, contested, won_by, values, value_count, claims: [best] }) => ({
  ...{ value, winner, contested, won_by, values, value_count },
  ...{ rank: best.rank, weight: best.weight }
})

/** Returns the citations. With `thorough`, each fact is cited under every lens, and not just under one. */
export async function citeAll([sort, model, edition, seed], thorough) {
  const { charter, records, dice } = HISTORIES[sort](seed, model, edition)
  const replica = await openReplica(charter)
  await deliver(replica, dice.shuffled(records))
  const hidden = new Set(await replica.read((view) => records.flatMap(({ id }) => (view.find(id)?.record ? [] : id))))
  const claims = records.filter(({ body }) => body.kind === 'assert')
  const names = new Map(claims.map(({ body }) => [JSON.stringify([body.subject, body.predicate]), body]))
  const some = () => dice.pick(records).body

  const citations = []
  for (const { subject, predicate } of names.values()) {
    for (const lens of thorough ? LENSES : [dice.pick([undefined, ...LENSES])]) {
      const outlook = {
        as_of: dice.chance(0.5) ? some().time : undefined,
        known_at: dice.chance(0.5) ? some().time : undefined,
        by: dice.chance(0.4) ? [some().author, some().author] : undefined
      }
      for (const asked of [{}, outlook].map((more) => ({ subject, predicate, lens, ...more }))) {
        const [fact] = (await query(replica, { ...asked, explain: true })).facts
        const cited = replica.read((view) => citeFact(view, asked, Date.now()))
        if (!fact) {
          await expect(cited).rejects.toMatchObject({ code: 'not_found' })
          continue
        }
        const citation = await cited
        const checked = await checkCitation(citationText(citation))
        expect(gist(checked.fact), JSON.stringify(asked)).toEqual(gist(fact))
        expect(citation.records.filter(({ id }) => hidden.has(id))).toEqual([])
        citations.push(citation)
      }
    }
  }
  return citations
}
