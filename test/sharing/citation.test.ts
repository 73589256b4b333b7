import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { checkCitation, citationText, cite } from '../../src/citation/index.js'
import { checksumOf } from '../../src/contract/citation.js'
import { citeFact } from '../../src/query/citation.js'
import { toJson } from '../../src/record/json.js'
import { Dice } from '../../src/sim/dice.js'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { startTestNode } from '../support/node.js'
import { deliver, openReplica } from '../support/replica.js'
import { citeAll } from './cited-histories.js'

const COMMONS = testCharter('commons', { edition: 2 })
const semi = (rank) => ({ level: 'semi_protected', min_trust_rank: rank })
const idsOf = (records) => records.map(({ id }) => id).sort()
const resealed = (citation) => ({ ...citation, checksum: checksumOf(citation) })
const faultIn = (...checking) =>
  checkCitation(...checking).then(
    () => 'holds',
    ({ code, message }) => `${code}: ${message}`
  )

async function citationOf(records, asked = {}, charter = COMMONS) {
  const replica = await openReplica(charter)
  await deliver(replica, records)
  const citation = await replica.read((view) => citeFact(view, { subject: 's', predicate: 'p', ...asked }, Date.now()))
  return JSON.parse(citationText(citation))
}

/** An older claim wins by its endorser's rank, and is let past a lock by a later spare. */
function dispute() {
  const winner = sign('alice', 'assert', { object: 'right', source: 'atlas', confidence: 0.9 })
  const rival = sign('bob', 'assert', { object: 'wrong' })
  const endorsement = sign('carol', 'endorse', { target: winner.id })
  const first = sign('operator', 'trust', { agent: keyOf('carol'), rank: 0 })
  const rank = sign('operator', 'trust', { agent: keyOf('carol'), rank: 0.9, after: first.id })
  const lock = sign('steward', 'lock', { subject: 's', protection: semi(0.5), spares: [rival.id] })
  const spare = sign('steward', 'spare', { ruling: lock.id, records: [winner.id] })
  return { winner, rival, endorsement, first, rank, lock, spare }
}

test.each([
  ['mixed', 'commons', 2, 101],
  ['pinned', 'commons', 2, 103]
])("each citation gives the node's answer: %s, %s, edition %i, seed %i", async (...history) => {
  expect((await citeAll(history, false)).length).toBeGreaterThan(3)
})

describe('a citation holds', () => {
  test('what decides the answer, and nothing that is superseded, withdrawn, locked out, hidden or beside the point', async () => {
    const deciding = dispute()
    const old = sign('steward', 'assert', { object: 'old' })
    const hidden = sign('steward', 'assert', { object: 'secret' })
    const withdrawn = sign('dave', 'endorse', { target: deciding.winner.id })
    const citation = await citationOf([
      ...[...Object.values(deciding), old, hidden, withdrawn],
      sign('steward', 'supersede', { target: old.id, replacement: hidden.id }),
      sign('operator', 'quarantine', { target: hidden.id }),
      sign('dave', 'withdraw', { target: withdrawn.id }),
      sign('mallory', 'assert', { object: 'locked out' }),
      sign('steward', 'spare', { ruling: deciding.lock.id, records: [old.id] }),
      sign('alice', 'assert', { subject: 'another', object: 1 })
    ])
    expect(idsOf(citation.records)).toEqual(idsOf(Object.values(deciding)))
    expect(JSON.stringify(citation)).not.toContain('secret')
    expect(await checkCitation(citation)).toMatchObject({
      fact: { value: 'right', contested: true, won_by: 'rank' },
      reported: { competing_claims: 2, hidden_claims: 1 },
      unproved: ['completeness', 'charter']
    })
  })

  test('nothing of an erased replacement, or of the claim that it still displaces', async () => {
    const [rival, old, replacement] = ['rival', 'old', 'secret'].map((object) => sign('alice', 'assert', { object }))
    const order = sign('operator', 'quarantine', { target: replacement.id, reversible: false })
    const edit = sign('alice', 'supersede', { target: old.id, replacement: replacement.id })
    const records = [rival, old, replacement, edit, order, sign('operator', 'erase', { quarantine: order.id })]
    const citation = await citationOf(records, {}, testCharter('commons', { edition: 2, erasure: 'one_operator' }))
    expect(idsOf(citation.records)).toEqual([rival.id])
    expect(await checkCitation(citation)).toMatchObject({ fact: { value: 'rival' }, reported: { hidden_claims: 0 } })
  })

  test('the rank that lets a claim past a lock, when a later ruling on another branch spares it', async () => {
    const claim = sign('alice', 'assert', { object: 1 })
    const rulings = [0.9, 0].map((rank) => sign('operator', 'trust', { agent: keyOf('alice'), rank }))
    const spare = sign('operator', 'spare', { ruling: rulings[1].id, records: [claim.id] })
    const lock = sign('steward', 'lock', { prefix: 's', protection: semi(0.5) })
    expect((await checkCitation(await citationOf([claim, ...rulings, spare, lock]))).fact.value).toBe(1)
  })

  test('the endorsement that stood at the time that is asked about', async () => {
    const claim = sign('alice', 'assert', { object: 1 })
    const [early, late] = [1, 2].map(() => sign('bob', 'endorse', { target: claim.id }))
    const withdrawals = [early, late].map(({ id }) => sign('bob', 'withdraw', { target: id }))
    const asked = { known_at: withdrawals[0].body.time }
    const citation = await citationOf([claim, early, late, ...withdrawals], asked)
    expect(idsOf(citation.records)).toEqual(idsOf([claim, late]))
  })

  test('little of a long past, whether it was superseded or not', async () => {
    const claims = Array.from({ length: 600 }, (_, object) => sign('sensor', 'assert', { object }))
    const edits = claims
      .slice(1)
      .map(({ id }, at) => sign('sensor', 'supersede', { target: claims[at].id, replacement: id }))
    expect(idsOf((await citationOf([...claims, ...edits])).records)).toEqual([claims.at(-1).id])
    const citation = await citationOf(claims, { lens: 'weighted' })
    expect(citation.records).toHaveLength(32)
    expect(await checkCitation(citation)).toMatchObject({ fact: { value: 599 }, reported: { competing_claims: 600 } })
  })
})

describe('the check refuses', () => {
  /** Each copy of `json` that has one value changed, or one field or item dropped or added. */
  function* alterations(json) {
    if (typeof json === 'string') yield json.slice(0, -1) + (json.endsWith('0') ? '1' : '0')
    else if (typeof json === 'number') yield json / 2 || 1
    else if (typeof json !== 'object' || json === null) yield !json
    else if (Array.isArray(json)) {
      yield [...json, json[0] ?? 0]
      for (const [at, item] of json.entries()) {
        yield json.toSpliced(at, 1)
        for (const altered of alterations(item)) yield json.with(at, altered)
      }
    } else {
      yield { ...json, more: 1 }
      for (const [name, value] of Object.entries(json))
        for (const altered of [undefined, ...alterations(value)]) yield { ...json, [name]: altered }
    }
  }

  test('a change to any part of the file', async () => {
    const { winner, rival } = dispute()
    const charter = testCharter('commons', { edition: 2, carriedOver: new Map([[winner.id, 'upheld']]) })
    const citation = await citationOf(
      [winner, rival],
      { known_at: Date.now(), by: ['alice', 'bob'].map(keyOf) },
      charter
    )
    const altered = [...alterations(citation)]
    expect(altered.length).toBeGreaterThan(120)
    for (const one of altered) expect(await faultIn(one), JSON.stringify(one)).toMatch(/^bad_citation/)
    expect(await faultIn(JSON.stringify(citation, null, '\t').replaceAll('\n', '\r\n'))).toBe('holds')
  })

  test('a forgery whose checksum was made anew, where the records or the fingerprint can show it', async () => {
    const records = dispute()
    const citation = await citationOf(Object.values(records))
    const without = (name) => ({ records: citation.records.filter(({ id }) => id !== records[name].id) })
    const adding = (record) => ({ records: [...citation.records, record] })
    const { answer, charter, question } = citation
    const forged = { ...toJson(sign('steward', 'assert', { object: 'x' })), signature: citation.records[0].signature }
    const forgeries = [
      [{ answer: { ...answer, value: 'wrong' } }, /it says wrong, and its records give right/],
      [{ answer: { ...answer, contested: false } }, /"contested" of its answer/],
      [{ question: { ...question, lens: 'recency' } }, /its records give wrong/],
      [{ question: { ...question, subject: 'other' } }, /none of its claims competes/],
      ...['endorsement', 'rank', 'spare'].map((name) => [without(name), /its records give wrong/]),
      [without('first'), /needs a record that the file lacks/],
      [adding(forged), /record 8 is refused. The signature/],
      [adding(toJson(sign('bob', 'trust', { agent: keyOf('bob'), rank: 1 }))), /only a steward or operator/],
      [adding(toJson(sign('steward', 'assert', { object: 'x', cluster: 'other' }))), /another cluster/],
      [adding(toJson(sign('steward', 'supersede', { target: records.winner.id }))), /its records give wrong/],
      [{ charter: { ...charter, stewards: [keyOf('bob')] } }, /does not match the charter's fingerprint/],
      [{ pins: { [records.rival.id]: 'overruled' } }, /does not match the charter's fingerprint/]
    ]
    for (const [change, fault] of forgeries) expect(await faultIn(resealed({ ...citation, ...change }))).toMatch(fault)
  })

  test('an omission or a charter of its own making only when told what to expect, and says so otherwise', async () => {
    const { winner, rival } = dispute()
    const [whole, partial] = [await citationOf([winner, rival]), await citationOf([winner])]
    expect((await checkCitation(partial)).unproved).toContain('completeness')
    expect(await faultIn(partial, { checksum: whole.checksum })).toMatch(/its checksum is/)

    const { fingerprint } = COMMONS
    const usurped = await citationOf([winner], {}, testCharter('commons', { stewards: [keyOf('alice')] }))
    expect(await faultIn(usurped, { fingerprint })).toMatch(/not the one that you gave/)
    expect((await checkCitation(whole, { fingerprint, checksum: whole.checksum })).unproved).toEqual(['completeness'])
  })

  test("pins that are not the charter's, given the whole list where the file holds a part", async () => {
    const [dice, { winner }] = [new Dice('pins'), dispute()]
    const ruling = sign('former operator', 'trust', { agent: keyOf('alice'), rank: 1 })
    const ids = [ruling.id, ...Array.from({ length: 300 }, () => dice.bytes(32).toString('hex'))]
    const carriedOver = Object.fromEntries(ids.map((id) => [id, 'admitted']))
    const charter = testCharter('commons', { carriedOver: new Map(Object.entries(carriedOver)) })
    const { fingerprint } = charter
    const citation = await citationOf([winner, ruling], {}, charter)
    expect(citation.pins).toEqual({ [ruling.id]: 'admitted' })
    expect((await checkCitation(citation)).unproved).toContain('pins')
    expect(await faultIn(citation, { fingerprint })).toMatch(/--carried-over/)
    expect((await checkCitation(citation, { fingerprint, carriedOver })).unproved).toEqual(['completeness'])
    expect(await faultIn(citation, { carriedOver: citation.pins })).toMatch(/not its charter's/)
    const forged = resealed({ ...citation, pins: { ...citation.pins, [winner.id]: 'upheld' } })
    expect(await faultIn(forged, { carriedOver })).toMatch(/the charter does not pin it so/)
  })

  test('what is not a citation, in plain words', async () => {
    const text = citationText(await citationOf([dispute().winner]))
    expect(await faultIn(text.replace('"value":', '"value":"fake","value":'))).toMatch(/^bad_citation.*Duplicate key/)
    expect(await faultIn(text.replace('citation/1', 'citation/2'))).toMatch(/Upgrade/)
    const odd = ['', 'null', '[]', '{}', text.slice(0, -9), '['.repeat(100_000), `[${'0,'.repeat(600_000)}0]`]
    for (const one of [...odd, text.replace('{', '{"__proto__":{"a":1},')])
      expect(await faultIn(one), one.slice(0, 40)).toMatch(/^bad_citation/)
  })
})

test('a citation that an earlier version wrote still holds', async () => {
  const text = readFileSync(new URL('../fixtures/citation-1.json', import.meta.url), 'utf8')
  expect(await checkCitation(text)).toMatchObject({ fact: { value: 'Oranjestad', won_by: 'rank' }, records: 4 })
})

test('a node cites over HTTP, and never what is hidden, even when asked to', async () => {
  const node = await startTestNode('enterprise')
  const [open, hidden] = ['public', 'secret'].map((object) => sign('alice', 'assert', { object }))
  await node.send([open, hidden, sign('operator', 'quarantine', { target: hidden.id })])
  expect((await checkCitation(await cite(node.reader, 's', 'p', { lens: 'recency' }))).fact.value).toBe('public')
  expect(idsOf((await node.get('/v1/cite?subject=s&predicate=p&include_quarantined=true')).records)).toEqual([open.id])
  await expect(cite(node.reader, 's', 'q')).rejects.toMatchObject({ code: 'not_found' })
})
