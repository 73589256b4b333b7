/** Decides what each row takes, given what the key already asserts, and drafts the records. */
import type { CheckedClaim } from '../edit/desk.js'
import { codeOf, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { composeCorrection, type Header, headerFor, steadyTime } from '../record/compose.js'
import { valueKey } from '../record/order.js'
import type { Body, SupersessionType } from '../record/schema.js'
import { counted, printable, showName } from '../text.js'
import type { Claims } from './claims.js'
import { checkedTarget, type Destination, keyOfValue, type OwnClaim, ownClaims, type Target } from './destination.js'
import { leftovers } from './leftovers.js'
import type { MappedRow } from './mapping.js'
import { AllFacts, contradiction, factKey, type FactName, recentClaims, type Repeats } from './repeats.js'
import { isFailure, type OnNote, type RowFailure } from './row.js'
import { changeOfType } from './value.js'

export interface PlanOptions {
  /** Supersedes the key's claims that have another value. */
  readonly update?: boolean
  /** With `update`, retracts the key's claims on facts that the file no longer has. */
  readonly prune?: boolean
  readonly reason?: string
  readonly supersedeAs?: SupersessionType
}

export type Rows = Pick<Claims, 'read' | 'couldMake'>

export interface RowPlan {
  /** 0 for a retraction, which no line asks for. */
  readonly line: number
  readonly outcome: 'asserted' | 'superseded' | 'unchanged' | 'retracted'
  /** The file's, or the one that is retracted. */
  readonly claim: MappedRow
  readonly bodies: readonly Body[]
  /** The claims that give way to it. They may be hidden ones. */
  readonly replaced?: readonly CheckedClaim[]
}

type Plan = RowPlan | RowFailure

/** A record that can't be encoded is its row's fault. Anything else is no row's, and is thrown again. */
function failureOf(line: number, error: unknown): RowFailure {
  if (codeOf(error) === 'too_large' || codeOf(error) === 'malformed') return { line, cause: messageOf(error) }
  throw error
}

function* batchesOf(rows: Iterable<MappedRow | RowFailure>, mostRows: number): Generator<(MappedRow | RowFailure)[]> {
  let batch: (MappedRow | RowFailure)[] = []
  let characters = 0
  for (const row of rows) {
    batch.push(row)
    if (!isFailure(row))
      characters += row.subject.length + row.predicate.length + valueKey(row.object).length + (row.source?.length ?? 0)
    if (batch.length < mostRows && characters < LIMITS.importBatchCharacters) continue
    yield batch
    batch = []
    characters = 0
  }
  if (batch.length > 0) yield batch
}

/** Plans one pass over a file. */
export class Planner {
  private readonly repeats: Repeats
  private readonly signers = new Set<string | undefined>()
  private readonly told = new Set<string>()
  private readonly byValue = new WeakMap<OwnClaim[], Map<string, OwnClaim[]>>()
  private unread = 0

  constructor(
    private readonly destination: Destination,
    private readonly options: PlanOptions,
    private readonly onNote: OnNote
  ) {
    this.repeats = options.update ? new AllFacts(destination.many) : recentClaims()
  }

  /** The rows in the file's order, and then the retractions. */
  async *batches(rows: Rows, mostRows: number): AsyncGenerator<Plan[]> {
    const { destination, repeats, options, signers } = this
    let hasMany = false
    for (const batch of batchesOf(rows.read(destination.many), mostRows)) {
      const screened = batch.map((row) => this.screen(row))
      const asked = screened.filter((row) => 'subject' in row)
      hasMany ||= asked.some(({ predicate }) => destination.many.has(predicate))
      // Hidden claims count too, or importing again would publish anew what was taken down.
      const found = await ownClaims(destination, asked, true)
      const now = steadyTime(Date.now())
      const plans: Plan[] = []
      for (const row of screened) {
        const plan = 'subject' in row ? this.plan(row, (found.size > 0 && found.get(factKey(row))) || [], now) : row
        plans.push(plan instanceof Promise ? await plan : plan)
      }
      yield plans
    }
    if (!(repeats instanceof AllFacts) || !(options.prune || hasMany) || !this.mayRetract()) return
    const search = { destination, rows, inFile: repeats, hasMany, signers: options.prune ? signers : [], mostRows }
    for await (const batch of leftovers(search)) {
      const now = steadyTime(Date.now())
      const plans: Plan[] = []
      for (const { fact, own } of batch) plans.push(await this.retract(fact, own, now))
      yield plans
    }
  }

  /** A row that could not be read may be the very one that a claim rests on. */
  private mayRetract(): boolean {
    const why = this.unread > 0 ? `${counted(this.unread, 'row')} could not be read` : 'the file gives no claim'
    if (this.unread === 0 && this.signers.size > 0) return true
    this.onNote(`Nothing is retracted, as ${why}. Correct the file, and import it again.`)
    return false
  }

  /** Settles what needs no node. */
  private screen(claim: MappedRow | RowFailure): MappedRow | Plan {
    if (isFailure(claim)) {
      this.unread++
      return claim
    }
    if (this.options.update) this.signers.add(claim.signer)
    const { line } = claim
    const earlier = this.repeats.check(claim)
    if (!earlier) return claim
    return earlier.sameValue ? { line, outcome: 'unchanged', claim, bodies: [] } : contradiction(line, earlier.line)
  }

  /** Where erasure is on it has a salt, so it serves one row. */
  private header({ signer }: FactName, time: number): Header {
    const { cluster, signers, erasure } = this.destination
    return headerFor(cluster, signers(signer).publicKey, time, erasure)
  }

  private withValue(own: OwnClaim[], { object }: MappedRow): OwnClaim[] {
    if (own.length === 0) return own
    let groups = this.byValue.get(own)
    if (!groups) {
      this.byValue.set(own, (groups = new Map<string, OwnClaim[]>()))
      for (const one of own) if (!groups.get(keyOfValue(one))?.push(one)) groups.set(keyOfValue(one), [one])
    }
    return groups.get(valueKey(object)) ?? []
  }

  private plan(claim: MappedRow, own: OwnClaim[], now: number): Plan | Promise<Plan> {
    const { line, subject, predicate, object, source, confidence, time } = claim
    const { update } = this.options
    const equal = this.withValue(own, claim)
    if (update && own.length > equal.length && !this.destination.many.has(predicate)) {
      const stale = own.filter((one) => keyOfValue(one) !== valueKey(object))
      return this.replace(this.header(claim, time ?? now), claim, stale, equal.at(-1)?.record.id)
    }
    // In a series of dated rows, a value that returns is a new claim.
    if (equal.some(({ record }) => update || time === undefined || record.time === time))
      return { line, outcome: 'unchanged', claim, bodies: [] }
    // Spreading the header would take as long as reading the row did.
    const { v, cluster, author, salt } = this.header(claim, now)
    const body: Body = {
      v,
      cluster,
      author,
      time: time ?? now,
      salt,
      kind: 'assert',
      subject,
      predicate,
      object,
      source,
      confidence
    }
    return { line, outcome: 'asserted', claim, bodies: [body] }
  }

  /** One replacement serves every target. An interrupted run may have `published` it already. */
  private async replace(
    header: Header,
    claim: MappedRow,
    stale: OwnClaim[],
    published: string | undefined
  ): Promise<Plan> {
    const { line, object: value, source, confidence, time = Infinity } = claim
    const { reason = 'updated by import', supersedeAs: type } = this.options
    const refused = stale.find(({ may_supersede }) => !may_supersede.allowed)
    if (refused) return { line, cause: printable(refused.may_supersede.message) }
    const targets: Target[] = []
    for (const one of stale) targets.push(await checkedTarget(this.destination, claim, one))

    const bodies: Body[] = []
    let replacement = published
    // The replacement takes the protection of the first target, which is the latest that has any.
    const lockedFirst = targets.toReversed().sort((a, b) => Number(!a.advice.protection) - Number(!b.advice.protection))
    try {
      for (const { record, advice } of lockedFirst) {
        const fix = replacement ? { reason, type, replacement } : { reason, type, source, confidence, value }
        for (const body of composeCorrection(header, record, advice, fix)) {
          bodies.push(body)
          if (body.kind === 'supersede') replacement = body.replacement
        }
        this.tell('type', line, changeOfType(record.body.object, value, '--type'))
        if (record.body.time >= time)
          this.tell(
            'time',
            line,
            'Its --time is not after the claim that it supersedes, so it is dated just after that.'
          )
      }
    } catch (error) {
      return failureOf(line, error)
    }
    return { line, outcome: 'superseded', claim, bodies, replaced: targets.map(({ record }) => record) }
  }

  private async retract(fact: FactName, own: OwnClaim, now: number): Promise<Plan> {
    const { subject, predicate, signer } = fact
    const { allowed, message } = own.may_supersede
    if (!allowed) return { line: 0, cause: `${showName(subject)} ${showName(predicate)}: ${printable(message)}` }
    const { reason = 'no longer in the imported file', supersedeAs: type } = this.options
    const { record, advice } = await checkedTarget(this.destination, fact, own)
    const bodies = composeCorrection(this.header(fact, now), record, advice, { reason, type })
    return {
      line: 0,
      outcome: 'retracted',
      claim: { line: 0, subject, predicate, object: record.body.object, signer },
      bodies
    }
  }

  private tell(topic: string, line: number, text: string | undefined): void {
    if (text === undefined || this.told.has(topic)) return
    this.told.add(topic)
    this.onNote(`Line ${line}, and perhaps others: ${text}`)
  }
}
