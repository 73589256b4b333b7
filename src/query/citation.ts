/**
 * Gathers the records behind an answer. A claim that is superseded, retired, locked out or hidden has no say in it, so
 * it is left out with all that befell it. That keeps a citation small, and no record in one needs a hidden or erased one.
 */
import { answerIn, type Citation, CITATION_FORMAT, checksumOf, type CiteRequest } from '../contract/citation.js'
import { EpistemeError } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { rulesOf } from '../governance/kinds.js'
import { cardinalitySetting } from '../governance/settings.js'
import { isInForce, sparedBy } from '../governance/standing.js'
import { LIMITS } from '../limits.js'
import { toJson } from '../record/json.js'
import { byTimeThenId } from '../record/order.js'
import type { SignedRecord } from '../record/schema.js'
import { counted } from '../text.js'
import { Answers, type Judged } from './answers.js'
import { inOrder } from './candidates.js'
import { decidingClaims, decidingEndorsers } from './deciding-claims.js'
import type { Card, FactHandle } from './fact-handle.js'
import type { Seen, View } from './view.js'

/** The fingerprint vouches only for the whole list of pins, so a list up to this long goes in whole. */
const PINS_GIVEN_WHOLE = 256

function tooLarge(): EpistemeError {
  const limit = `${counted(LIMITS.pageItems, 'record')} or ${LIMITS.pageBytes / 2 ** 20} MiB`
  return new EpistemeError(
    'too_large',
    `This answer rests on more than ${limit}, which is too much to cite. Narrow it with by, or choose another lens.`
  )
}

class Dossier {
  readonly records = new Map<string, SignedRecord>()
  private bytes = 0
  /** By ruling, the claims that it spares. */
  private readonly spared = new Map<string, Set<string>>()

  constructor(private readonly view: View) {}

  /** With all that its admission needs. A work list, since a line of rulings can be long. */
  async add(first: string | undefined): Promise<void> {
    const { view, records } = this
    const wanted = [first]
    for (const id of wanted) {
      if (id === undefined || records.has(id)) continue
      const { record } = view.needed(id)
      if (!record) throw new Error(`A citation needs ${id}, which is hidden.`)
      records.set(id, record)
      if (records.size > LIMITS.pageItems || (this.bytes += record.wire.length) > LIMITS.pageBytes) throw tooLarge()
      const { parent, reads, needs } = rulesOf(record.body.kind)
      wanted.push(
        parent(record.body),
        reads?.(record.body, (need) => view.find(need)?.record?.body)
      )
      wanted.push(...needs(record.body))
      await view.pace()
    }
  }

  /** A claim, its protection, its author's rank, and what lets it past the locks on its fact. */
  async addClaim(fact: FactHandle, card: Card): Promise<Seen<'assert'>> {
    const claim = fact.seen(card)
    const ranks = this.view.law.rulings.trustsOf(claim.author)
    for (const id of [claim.id, card.backing.level.ruling, ranks.current?.id]) await this.add(id)
    const { locks } = fact
    for (const lock of locks) await this.addBinding(lock.id, claim)
    // Under a lock, a claim has the rank of the last ruling that does not spare it.
    for (const ruling of locks.length > 0 ? ranks.after(undefined).toReversed() : [])
      if (await this.addBinding(ruling.id, claim)) break
    return claim
  }

  /** For each of the keys, an endorsement that stood at `knownAt`, and its rank. */
  async addEndorsements(claim: Seen, keys: readonly string[], knownAt = Infinity): Promise<void> {
    const { view } = this
    const counts = (one: Seen): boolean => isInForce(one) && one.time <= knownAt
    const lacking = new Set(keys)
    for (const one of keys.length > 0 ? inOrder(await view.children(claim, 'endorse')) : []) {
      if (!lacking.has(one.author) || !counts(one)) continue
      if (one.strikes > 0 && (await view.children(one, 'withdraw')).some(counts)) continue
      lacking.delete(one.author)
      for (const id of [one.id, view.law.rulings.trustsOf(one.author).current?.id]) await this.add(id)
    }
  }

  /** The `spare` records that name a claim which its ruling does not list itself. The last thing to add. */
  async addSpares(): Promise<void> {
    for (const [id, claims] of this.spared) {
      const ruling = this.view.needed(id)
      const namesSome = ({ record }: Seen): boolean =>
        ((record && sparedBy(record)?.records) ?? []).filter((claim) => claims.delete(claim)).length > 0
      namesSome(ruling)
      for (const spare of claims.size > 0 ? inOrder(await this.view.children(ruling, 'spare')) : [])
        if (namesSome(spare)) await this.add(spare.id)
    }
  }

  /** Returns whether the ruling binds the claim. */
  private async addBinding(ruling: string, claim: Seen): Promise<boolean> {
    await this.add(ruling)
    await this.view.pace()
    if (!this.view.law.rulings.spares(ruling, claim.id)) return true
    this.spared.set(ruling, (this.spared.get(ruling) ?? new Set<string>()).add(claim.id))
    return false
  }
}

async function recordsBehind(view: View, judged: Judged, asked: CiteRequest): Promise<SignedRecord[]> {
  const dossier = new Dossier(view)
  const { contest, fact } = judged
  for (const card of await decidingClaims(judged)) {
    const claim = await dossier.addClaim(contest.fact, card)
    await dossier.addEndorsements(claim, decidingEndorsers(contest, card, asked.by), asked.known_at)
  }
  const [subject, predicate] = cardinalitySetting(fact.predicate)
  const setting = fact.values && (await new Answers(view).of(view.fact({ subject, predicate })))?.contest
  if (setting) await dossier.addClaim(setting.fact, setting.ranked[0] as Card)
  await dossier.addSpares()
  return [...dossier.records.values()].sort(byTimeThenId)
}

function pinsFor({ carriedOver }: Charter, records: readonly SignedRecord[]): Citation['pins'] {
  const ids = carriedOver.size <= PINS_GIVEN_WHOLE ? [...carriedOver.keys()] : records.map(({ id }) => id)
  return Object.fromEntries(ids.flatMap((id) => [carriedOver.get(id) ?? []].flat().map((outcome) => [id, outcome])))
}

/** The view must be one that hides quarantined content. */
export async function citeFact(view: View, asked: CiteRequest, time: number): Promise<Citation> {
  const { charter } = view.law
  const { subject, predicate, lens = charter.defaultLens, by, as_of, known_at } = asked
  const question = { subject, predicate, lens, by, as_of, known_at }
  const [answers, handle] = [new Answers(view, question), view.fact(question)]
  const contenders = handle && (await answers.contenders(handle))
  const judged = contenders && (await answers.decide(handle, contenders.cards))
  if (!judged) {
    const advice = 'Check the subject and the predicate, or see what became of its claims in its history.'
    throw new EpistemeError('not_found', `No claim on that fact competes, so there is no answer to cite. ${advice}`)
  }
  const records = await recordsBehind(view, judged, asked)
  const content: Omit<Citation, 'checksum'> = {
    format: CITATION_FORMAT,
    question,
    answer: answerIn(judged.fact),
    reported: { time, competing_claims: judged.fact.claim_count, hidden_claims: contenders.hidden.length },
    charter: { ...charter.summary, fingerprint: charter.fingerprint },
    pins: pinsFor(charter, records),
    records: records.map(toJson)
  }
  return { ...content, checksum: checksumOf(content) }
}
