/** Decides what each row takes, given what the key already asserts, and drafts the records. */
import { fetchAdvice } from '../client/checked.js'
import type { Reader } from '../client/reader.js'
import type { Reply } from '../contract/replies.js'
import { type CheckedClaim, checkedClaim } from '../edit/desk.js'
import { codeOf, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { type Advice, composeCorrection, type Header, headerFor, steadyTime } from '../record/compose.js'
import { valueKey } from '../record/order.js'
import type { Body, SupersessionType } from '../record/schema.js'
import { printable } from '../text.js'
import type { MappedRow } from './mapping.js'
import { AllFacts, contradiction, recentClaims, type Repeats } from './repeats.js'
import { isFailure, type RowFailure } from './row.js'
import type { Signers } from './signers.js'
import { changeOfType } from './value.js'

export interface PlanOptions {
  /** Supersedes the key's claims that have another value. */
  readonly update?: boolean
  readonly reason?: string
  readonly supersedeAs?: SupersessionType
}

/** Where an import goes, and as whom. */
export interface Destination {
  readonly node: Reader
  readonly cluster: string
  readonly signers: Signers
}

export interface RowPlan {
  readonly line: number
  readonly outcome: 'asserted' | 'superseded' | 'unchanged'
  readonly bodies: readonly Body[]
  readonly signer?: string
  /** Says so if the row's value is of another type than one that it supersedes. */
  readonly retyping?: string
}

type OwnClaims = Reply<'lookup'>['facts'][number]

interface Target {
  readonly record: CheckedClaim
  readonly advice: Advice
}

const DEFAULT_REASON = 'updated by import'

/** A record that can't be encoded is its row's fault. Anything else is no row's, and is thrown again. */
export function failureOf(line: number, error: unknown): RowFailure {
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

  constructor(
    private readonly destination: Destination,
    private readonly options: PlanOptions
  ) {
    this.repeats = options.update ? new AllFacts() : recentClaims()
  }

  async *batches(rows: Iterable<MappedRow | RowFailure>, mostRows: number): AsyncGenerator<(RowPlan | RowFailure)[]> {
    const { cluster } = this.destination
    for (const batch of batchesOf(rows, mostRows)) {
      const screened = batch.map((row) => (isFailure(row) ? row : (this.planRepeat(row) ?? row)))
      const found = (await this.lookUp(screened.filter((row) => 'subject' in row))).values()
      const time = steadyTime(Date.now())
      const plans: (RowPlan | RowFailure)[] = []
      for (const row of screened) {
        if (!('subject' in row)) plans.push(row)
        else {
          const plan = await this.plan(headerFor(cluster, this.authorOf(row), time), row, found.next().value ?? [])
          plans.push(isFailure(plan) ? plan : { ...plan, signer: row.signer })
        }
      }
      yield plans
    }
  }

  private planRepeat(claim: MappedRow): RowPlan | RowFailure | undefined {
    const { line } = claim
    const earlier = this.repeats.check(claim)
    if (!earlier) return undefined
    if (earlier.sameValue) return { line, outcome: 'unchanged', bodies: [] }
    return contradiction(line, earlier.line)
  }

  private authorOf({ signer }: MappedRow): string {
    return this.destination.signers(signer).publicKey
  }

  private lookUp(claims: readonly MappedRow[]): Promise<OwnClaims[]> {
    const { node, signers } = this.destination
    const author = signers(undefined).publicKey
    const facts = claims.map((row) =>
      row.signer === undefined
        ? ([row.subject, row.predicate] as const)
        : ([row.subject, row.predicate, this.authorOf(row)] as const)
    )
    // Hidden claims count too, or importing again would publish anew what was taken down.
    return node.claimsOn(author, facts, { include_quarantined: true })
  }

  private async plan(header: Header, claim: MappedRow, own: OwnClaims): Promise<RowPlan | RowFailure> {
    const { line, subject, predicate, object, source } = claim
    const { update } = this.options
    const equal = own.filter(({ record }) => record.kind === 'assert' && valueKey(record.object) === valueKey(object))
    const stale = update ? own.filter((one) => !equal.includes(one)) : []
    if (stale.length === 0) {
      if (equal.length > 0) return { line, outcome: 'unchanged', bodies: [] }
      return { line, outcome: 'asserted', bodies: [{ ...header, kind: 'assert', subject, predicate, object, source }] }
    }
    const refused = stale.find(({ may_supersede }) => !may_supersede.allowed)
    if (refused) return { line, cause: printable(refused.may_supersede.message) }

    const targets: Target[] = []
    for (const one of stale) targets.push(await this.checkedTarget(claim, one))
    try {
      const bodies = this.correct(header, claim, targets, equal.at(-1)?.record.id)
      const retyping = targets.map(({ record }) => changeOfType(record.body.object, object, '--type')).find(Boolean)
      return { line, outcome: 'superseded', bodies, retyping }
    } catch (error) {
      return failureOf(line, error)
    }
  }

  private async checkedTarget(claim: MappedRow, { record: json, may_supersede }: OwnClaims[number]): Promise<Target> {
    const [{ node }, author] = [this.destination, this.authorOf(claim)]
    const { subject, predicate } = claim
    const record = checkedClaim(
      json,
      (one) => one.author === author && one.subject === subject && one.predicate === predicate
    )
    const { body } = record
    const { cite } = may_supersede
    const advice = cite.under_protect ? await fetchAdvice(node, author, record) : { cite, protection: body.protection }
    return { record, advice }
  }

  /** One replacement serves every target. An interrupted run may have `published` it already. */
  private correct(header: Header, claim: MappedRow, targets: Target[], published: string | undefined): Body[] {
    const { reason = DEFAULT_REASON, supersedeAs: type } = this.options
    const bodies: Body[] = []
    let replacement = published
    // The replacement takes the protection of the first target, which is the latest that has any.
    const lockedFirst = targets.toReversed().sort((a, b) => Number(!a.advice.protection) - Number(!b.advice.protection))
    for (const { record, advice } of lockedFirst) {
      const fix = replacement
        ? { reason, type, replacement }
        : { reason, type, source: claim.source, value: claim.object }
      for (const body of composeCorrection(header, record, advice, fix)) {
        bodies.push(body)
        if (body.kind === 'supersede') replacement = body.replacement
      }
    }
    return bodies
  }
}
