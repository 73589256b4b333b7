/** What the admitted records make of each other. Every answer is worked out afresh from the whole set. */
import type { Charter } from '../../governance/charter.js'
import type { BodyOf, Identified, Protection } from '../../record/schema.js'
import { allows, isSteward, protectionUnder, rankUnder } from './permission.js'
import { byTimeThenId, groupBy, type RecordOf, type RecordSet } from './record-set.js'

type Ruling = RecordOf<'protect' | 'trust' | 'lock'>
type Fact = Pick<BodyOf<'assert'>, 'subject' | 'predicate'>
type Target = RecordOf<'assert' | 'epoch'>

const HIDDEN_WITH_THEIR_KEY = ['assert', 'epoch', 'endorse', 'withdraw', 'supersede']

function covers({ subject, prefix, predicate }: BodyOf<'lock'>, fact: Fact): boolean {
  const ofSubject = prefix === undefined ? fact.subject === subject : fact.subject.startsWith(prefix)
  return ofSubject && (predicate === undefined || predicate === fact.predicate)
}

export class Standing {
  /** `counts` says which claims, supersessions, endorsements and withdrawals are heeded at all. */
  constructor(
    private readonly charter: Charter,
    private readonly admitted: RecordSet,
    readonly counts: (record: Identified) => boolean = () => true
  ) {}

  isUpheld({ id, body }: RecordOf<'supersede'>): boolean {
    const target = this.admitted.get('assert', body.target) ?? this.admitted.get('epoch', body.target)
    if (!target) throw new Error(`The supersession ${id} was admitted without its target.`)
    if (target.body.kind === 'assert' && !this.passesLocks({ id, body }, target.body)) return false
    const protects = this.bearingOn(id, body.under_protect, this.protectsOf(target))
    const trusts = this.bearingOn(id, body.under_trust, this.trustsOf(body.author))
    const lowestRank = Math.min(...trusts.map((trust) => rankUnder(this.charter, trust?.body)))
    return protects
      .map((protect) => protectionUnder(this.charter, target.body, protect?.body))
      .every((protection) => allows(this.charter, body.author, lowestRank, target.body.author, protection))
  }

  isQuarantined({ id, body }: Identified): boolean {
    const ofRecord = this.admitted.where('quarantine', 'target', id)
    const ofKey = this.admitted.where('quarantine', 'key', body.author).filter((ruling) => !this.spares(ruling, id))
    const unlifted = (quarantine: Identified): boolean =>
      this.admitted.where('lift', 'quarantine', quarantine.id).length === 0
    if (body.kind === 'appeal') return ofRecord.some(unlifted)
    return HIDDEN_WITH_THEIR_KEY.includes(body.kind) && [...ofRecord, ...ofKey].some(unlifted)
  }

  isSuperseded(target: Identified, asOf = Infinity): boolean {
    return this.supersessionsInForce(target, asOf).length > 0
  }

  isRetired(claim: RecordOf<'assert'>, asOf = Infinity): boolean {
    const epoch = this.admitted.get('epoch', claim.body.epoch)
    if (!epoch || this.isQuarantined(epoch)) return false
    return this.supersessionsInForce(epoch, asOf).some(
      (ending) => this.couldNowSupersede(ending.body.author, claim) && this.passesLocks(ending, claim.body)
    )
  }

  isLockedOut(claim: RecordOf<'assert'>): boolean {
    return !this.passesLocks(claim, claim.body)
  }

  passesLocks({ id, body: { author } }: Identified, fact: Fact): boolean {
    return this.locksOn(fact).every(
      (lock) =>
        this.spares(lock, id) || allows(this.charter, author, this.rankBehind(id, author), '', lock.body.protection)
    )
  }

  /** The current lock of each scope that covers the fact, open ones too. */
  locksOn(fact: Fact): RecordOf<'lock'>[] {
    const covering = this.admitted.where('lock', 'kind', 'lock').filter(({ body }) => covers(body, fact))
    const scopes = groupBy(covering, ({ body }) => JSON.stringify([body.subject, body.prefix, body.predicate]))
    return [...scopes.values()].flatMap((locks) => this.inOrder(locks).slice(-1))
  }

  isGuarded(claim: RecordOf<'assert'>): boolean {
    if (this.charter.model !== 'commons' || this.currentProtection(claim).level === 'open') return false
    return this.protectsOf(claim).length > 0 || isSteward(this.charter, claim.body.author)
  }

  couldNowSupersede(key: string, target: Target): boolean {
    return allows(this.charter, key, this.currentRank(key), target.body.author, this.currentProtection(target))
  }

  currentRank(key: string): number {
    return rankUnder(this.charter, this.trustsOf(key).at(-1)?.body)
  }

  signersOf(claim: RecordOf<'assert'>): string[] {
    const endorsements = this.visible(this.admitted.where('endorse', 'target', claim.id)).filter(
      ({ id }) => this.visible(this.admitted.where('withdraw', 'target', id)).length === 0
    )
    return [claim, ...endorsements].map(({ body }) => body.author)
  }

  /** The rank by which a record faces a lock. */
  private rankBehind(id: string, author: string): number {
    return rankUnder(this.charter, this.trustsOf(author).findLast((trust) => !this.spares(trust, id))?.body)
  }

  private visible<R extends Identified>(records: R[]): R[] {
    return records.filter((record) => this.counts(record) && !this.isQuarantined(record))
  }

  private supersessionsInForce(target: Identified, asOf: number): RecordOf<'supersede'>[] {
    return this.visible(this.admitted.where('supersede', 'target', target.id))
      .filter((supersession) => this.isUpheld(supersession))
      .filter(({ body }) => body.type === 'invalidate' || body.time <= asOf)
  }

  private currentProtection(target: Target): Protection {
    return protectionUnder(this.charter, target.body, this.protectsOf(target).at(-1)?.body)
  }

  private protectsOf(target: Target): RecordOf<'protect'>[] {
    return this.inOrder(this.admitted.where('protect', 'target', target.id))
  }

  private trustsOf(key: string): RecordOf<'trust'>[] {
    return this.inOrder(this.admitted.where('trust', 'agent', key))
  }

  private inOrder<R extends Ruling>(rulings: R[]): R[] {
    return rulings.toSorted((a, b) => this.depthOf(a.id) - this.depthOf(b.id) || byTimeThenId(a, b))
  }

  private depthOf(id: string | undefined): number {
    const ruling = this.admitted.get('protect', id) ?? this.admitted.get('trust', id) ?? this.admitted.get('lock', id)
    return ruling ? 1 + this.depthOf(ruling.body.after) : 0
  }

  /** The cited ruling (`undefined` for none, which comes before all), and each later one that does not spare `id`. */
  private bearingOn<R extends Ruling>(id: string, cited: string | undefined, ordered: R[]): (R | undefined)[] {
    const position = ordered.findIndex((ruling) => ruling.id === cited)
    return [ordered[position], ...ordered.slice(position + 1).filter((ruling) => !this.spares(ruling, id))]
  }

  private spares(ruling: Ruling | RecordOf<'quarantine'>, id: string): boolean {
    const later = this.admitted.where('spare', 'ruling', ruling.id).map(({ body }) => body.records)
    return [ruling.body.spares ?? [], ...later].some((list) => list.includes(id))
  }
}
