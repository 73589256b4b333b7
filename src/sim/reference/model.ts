/**
 * The reference model: the rules written a second time, as a plain function of the charter and a set of records.
 * It shares no rule code with the node and keeps no state, so where the two agree they are unlikely both to be wrong.
 * It takes signatures as valid, and knows nothing of clocks or of outcomes carried over from an earlier charter.
 */
import type { Charter } from '../../governance/charter.js'
import type { Identified } from '../../record/schema.js'
import { admit, namedByErasures, refusableBefore, type Verdict } from './admission.js'
import { byValue, candidatesAmong, competing, type LensName, winnerAmong } from './lenses.js'
import { groupBy, type RecordOf, RecordSet } from './record-set.js'
import { Standing } from './standing.js'

export type Status = 'pending' | 'rejected' | 'live' | 'superseded' | 'upheld' | 'overruled' | 'admitted' | 'erased'

export interface RecordState {
  readonly status: Status
  readonly quarantined: boolean
  /** Of an admitted assertion, under edition 2. */
  readonly lockedOut?: boolean
}

export interface FactAnswer {
  readonly subject: string
  readonly predicate: string
  /** The id of the winning claim. */
  readonly winner: string
  readonly contested: boolean
  /** Of a many-valued fact, as JSON, sorted. */
  readonly values?: readonly string[]
}

export interface Narrowing {
  readonly knownAt?: number
  readonly by?: string[]
}

type Claim = RecordOf<'assert'>

export function factName(fact: { subject: string; predicate: string }): string {
  return JSON.stringify([fact.subject, fact.predicate])
}

export class ReferenceModel {
  readonly records: ReadonlyMap<string, Identified>
  /** The ids that an erasure names, whether or not the set has them, and whatever their kind. */
  readonly named: ReadonlySet<string>
  /** Records that a node may have refused over one of those, before it had the erasure. */
  readonly refusable: ReadonlySet<string>
  readonly verdicts: ReadonlyMap<string, Verdict>
  readonly admitted: RecordSet
  readonly standing: Standing

  constructor(
    private readonly charter: Charter,
    records: readonly Identified[]
  ) {
    this.records = new Map(records.map((record) => [record.id, record]))
    this.named = namedByErasures(charter, records)
    this.refusable = new Set(refusableBefore(charter, records, this.named))
    this.verdicts = admit(charter, records, this.named)
    this.admitted = new RecordSet([...this.records.values()].filter(({ id }) => this.admits(id)))
    this.standing = new Standing(charter, this.admitted)
  }

  admits(id: string): boolean {
    return this.verdicts.get(id)?.outcome === 'admitted'
  }

  /** Only an admitted record can be quarantined. `undefined` for an id that the set knows nothing of. */
  stateOf(id: string): RecordState | undefined {
    const [record, verdict] = [this.records.get(id), this.verdicts.get(id)]
    if (this.named.has(id) && !this.admits(id)) return { status: 'erased', quarantined: false }
    if (!record || !verdict) return undefined
    if (verdict.outcome !== 'admitted') return { status: verdict.outcome, quarantined: false }
    const state = { status: this.statusOf(record), quarantined: this.standing.isQuarantined(record) }
    const claim = this.charter.edition === 2 ? this.admitted.get('assert', id) : undefined
    return claim ? { ...state, lockedOut: this.standing.isLockedOut(claim) } : state
  }

  /** Every fact that has a candidate. */
  answers(lens: LensName = this.charter.defaultLens, asOf?: number, { knownAt, by }: Narrowing = {}): FactAnswer[] {
    const claims = this.admitted.all.filter((record): record is Claim => record.body.kind === 'assert')
    const facts = groupBy(claims, ({ body }) => factName(body))
    return [...facts.values()].flatMap((rivals) => {
      const isSetting = rivals.some(({ body }) => body.subject.startsWith('episteme:'))
      const standing = this.standingFor(isSetting, knownAt)
      const candidates = candidatesAmong(standing, rivals, asOf).filter(
        (claim) => !by || standing.signersOf(claim).some((key) => by.includes(key))
      )
      const winner = winnerAmong(standing, isSetting ? 'recency' : lens, candidates)
      if (!winner) return []
      const { subject, predicate } = winner.body
      const answer = { subject, predicate, winner: winner.id, contested: false }
      if (isSetting) return [answer]
      const cardinality = facts.get(factName({ subject: `episteme:predicate/${predicate}`, predicate: 'cardinality' }))
      if (this.settingAmong(cardinality) !== 'many') return [{ ...answer, contested: byValue(candidates).length > 1 }]
      const values = new Set(competing(standing, lens, candidates).map(({ body }) => JSON.stringify(body.object)))
      return [{ ...answer, values: [...values].sort() }]
    })
  }

  private settingAmong(claims: Claim[] = []): unknown {
    const standing = this.standingFor(true)
    return winnerAmong(standing, 'recency', candidatesAmong(standing, claims))?.body.object
  }

  private standingFor(isSetting: boolean, knownAt = Infinity): Standing {
    if (!isSetting && knownAt === Infinity) return this.standing
    const inOffice = [...this.charter.operators, ...this.charter.stewards]
    const restricted = isSetting && inOffice.length > 0 ? ['assert', 'supersede'] : []
    const counts = ({ body }: Identified): boolean =>
      body.time <= knownAt && (!restricted.includes(body.kind) || inOffice.includes(body.author))
    return new Standing(this.charter, this.admitted, counts)
  }

  private statusOf({ id, body }: Identified): Status {
    if (body.kind === 'supersede' && this.named.has(body.target)) return 'admitted'
    if (body.kind === 'supersede') return this.standing.isUpheld({ id, body }) ? 'upheld' : 'overruled'
    if (body.kind !== 'assert' && body.kind !== 'epoch') return 'admitted'
    return this.standing.isSuperseded({ id, body }) ? 'superseded' : 'live'
  }
}
