/** Writing. Every body is drafted and signed here; the key never leaves the process. */
import type { z } from 'zod'
import type { Reply } from '../contract/replies.js'
import { type Request, requests } from '../contract/requests.js'
import type { RankProposal } from '../earn/propose.js'
import { backoffMs } from '../edit/backoff.js'
import type { Desk } from '../edit/desk.js'
import { refuseManyValues, setFact, unsetFact } from '../edit/set.js'
import { undoEdits } from '../edit/undo.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import type { LockScope } from '../governance/rulings.js'
import { LIMITS } from '../limits.js'
import { inBatches } from '../record/bytes.js'
import {
  composeCorrection,
  composeRuling,
  composeSpares,
  type Correction,
  type Header,
  headerFor,
  merged,
  salted,
  steadyTime
} from '../record/compose.js'
import { toJson } from '../record/json.js'
import { valueKey } from '../record/order.js'
import {
  type Authority,
  type Body,
  type BodyOf,
  describeIssue,
  type JsonRecord,
  type Protection,
  type QuarantineReason,
  type Value
} from '../record/schema.js'
import { type Signer, signRecord } from '../record/signer.js'
import { claimChecker, fetchAdvice, fetchRecord } from './checked.js'
import type { ConnectionOptions } from './connection.js'
import { deskOver } from './desk.js'
import { erase, type Erased, type EraseOrder, planErasure, unerased } from './erase.js'
import { signerFor } from './keys.js'
import { type IssuedRanks, issueRanks } from './many-ranks.js'
import { Reader } from './reader.js'
import { planRevert } from './revert.js'

export interface ClientOptions extends ConnectionOptions {
  /** The secret key to sign with, as 64 hex digits or 32 bytes. Reading needs none. */
  readonly key?: string | Uint8Array
  /** The cluster to sign for. Unless given, the node is asked. */
  readonly cluster?: string
  /** Whether `sign` adds a salt to what can be erased, when `cluster` is given so that no node is asked. */
  readonly salt?: boolean
  /** @internal A faster signer than the pure JavaScript one, in place of `key`. */
  readonly signer?: Signer
}

export type Written = Reply<'written'>

type ClaimOptions = Pick<BodyOf<'assert'>, 'confidence' | 'source' | 'epoch' | 'protection'>

interface EditOptions {
  readonly reason?: string
  /** Supersede only this key's claims. */
  readonly mine?: boolean
  /** Write only if this claim is the fact's winner or, with null, if it has none. Else `stale` is thrown. */
  readonly ifWinner?: string | null
}

type WithoutHeader<B> = B extends Body ? Omit<B, keyof Header> & { time?: number; salt?: string } : never
/** A record's kind and fields. The client adds the rest. */
export type Draft = WithoutHeader<Body>

export type QuarantineOrder = { reason: QuarantineReason; authority?: Authority } & (
  | { target: string; reversible?: boolean }
  | {
      key: string
      /** Spares what is dated before this time and had reached the node by then. Without it nothing is spared. */
      since?: number
      /** Spares by date alone, for a node that joined after `since`. */
      by_date?: boolean
    }
)

const ONE_REQUEST = { count: LIMITS.requestRecords, bytes: LIMITS.requestBytes }

/** An option that is passed over in silence, such as a misspelt condition, would write more than was asked. */
function checked<Schema extends z.ZodType>(schema: Schema, request: object): z.output<Schema> {
  const { data, error } = schema.safeParse(request)
  if (error) throw new EpistemeError('malformed', `Nothing was written: ${describeIssue(error)}.`)
  return data
}

const factOf = ({ subject, predicate }: BodyOf<'assert'>): string => JSON.stringify([subject, predicate])

/** Talks to one node. A refusal or failure is thrown as an `EpistemeError`. */
export class Client extends Reader {
  readonly #signer: Signer | undefined
  readonly #given: Pick<ClientOptions, 'cluster' | 'salt'>
  #charter: Pick<Reply<'governance'>, 'name' | 'erasure'> | undefined

  constructor(options: ClientOptions = {}) {
    super(options)
    this.#signer = options.key === undefined ? options.signer : signerFor(options.key)
    this.#given = { cluster: options.cluster, salt: options.salt }
  }

  get publicKey(): string {
    return this.#requireSigner().publicKey
  }

  /** Makes a value the fact's own: asserts it, and supersedes each claim of another value that this key may. */
  async set(
    subject: string,
    predicate: string,
    value: Value,
    options: EditOptions & ClaimOptions = {}
  ): Promise<Reply<'set'>> {
    const { ifWinner, ...details } = options ?? {}
    if (value === undefined || value === null || (typeof value === 'number' && !Number.isFinite(value)))
      throw new EpistemeError(
        'malformed',
        `${String(value)} is not a value. Give text, a number, a boolean or {ref}, or use unset.`
      )
    return setFact(this.#desk(), checked(requests.set, { if_winner: ifWinner, ...details, subject, predicate, value }))
  }

  /** Retracts the fact's claims that this key may, or those of one value. */
  async unset(subject: string, predicate: string, value?: Value, options: EditOptions = {}): Promise<Reply<'unset'>> {
    const { ifWinner, ...details } = options ?? {}
    return unsetFact(
      this.#desk(),
      checked(requests.unset, { if_winner: ifWinner, ...details, subject, predicate, value })
    )
  }

  /** Sets a value that depends on the present one. `next` is called again whenever another write has come in between. */
  async update<Old extends Value = Value>(
    subject: string,
    predicate: string,
    next: (old: Old | undefined) => Value | Promise<Value>,
    options: Omit<EditOptions, 'ifWinner'> & ClaimOptions & { signal?: AbortSignal } = {}
  ): Promise<Reply<'set'>> {
    const { signal, ...details } = options ?? {}
    for (let lostRaces = 0; ; lostRaces++) {
      signal?.throwIfAborted()
      const fact = await this.get(subject, predicate, { claims: false })
      refuseManyValues(fact)
      const value = await next(fact?.value as Old | undefined)
      try {
        return await this.set(subject, predicate, value, { ...details, ifWinner: fact?.winner ?? null })
      } catch (error) {
        if (codeOf(error) !== 'stale') throw error
      }
      await new Promise((resolve) => setTimeout(resolve, backoffMs(lostRaces)))
    }
  }

  /** Rolls back what a key has dated, or this node has received from it, since a time. */
  async undo(order: Request<'undo'>): Promise<Reply<'undo'>> {
    return undoEdits(this.#desk(), checked(requests.undo, order))
  }

  assert(subject: string, predicate: string, value: Value, options: ClaimOptions = {}): Promise<Written> {
    return this.#writeOne(merged(options, { kind: 'assert', subject, predicate, object: value } as const))
  }

  /** Publishes a claim even if a lock keeps it out, as a request that a steward may accept with `spare`. */
  async propose(
    subject: string,
    predicate: string,
    value: Value,
    options: ClaimOptions = {}
  ): Promise<Written & { locked_out: boolean }> {
    const isSame = (claim: BodyOf<'assert'>): boolean =>
      claim.author === this.publicKey && valueKey(claim.object) === valueKey(value) && claim.source === options.source
    for await (const { kept_out: keptOut } of this.locks({ subject, predicate })) {
      const made = keptOut.find(isSame)
      if (made) return { id: made.id, outcome: 'duplicate', locked_out: true }
    }
    const claim = { ...options, kind: 'assert', subject, predicate, object: value, ...(await this.#header()) } as const
    const record = toJson(signRecord(claim, this.#requireSigner()))
    const [{ outcome, code = '', message = '', locked_out: lockedOut = false }] = (await this.publish([record])) as [
      Reply<'results'>['results'][number]
    ]
    if (outcome === 'rejected') throw new EpistemeError(code, message)
    return { id: record.id, outcome, locked_out: lockedOut }
  }

  endorse(assertion: string): Promise<Written> {
    return this.#writeOne({ kind: 'endorse', target: assertion })
  }

  withdraw(endorsement: string): Promise<Written> {
    return this.#writeOne({ kind: 'withdraw', target: endorsement })
  }

  epoch(name: string, options: { protection?: Protection } = {}): Promise<Written> {
    return this.#writeOne({ ...options, kind: 'epoch', name })
  }

  /** Corrects a claim with a new `value`, or retracts it without one. If that is refused, nothing is published. */
  async supersede(id: string, correction: Correction): Promise<Written> {
    const target = await fetchRecord(this, id, ['assert', 'epoch'], correction.value === undefined)
    const advice = await fetchAdvice(this, this.publicKey, target)
    const [first, supersession] = await this.#write(composeCorrection(await this.#header(), target, advice, correction))
    return supersession ? { ...supersession, replacement: first.id } : first
  }

  /** Undoes an edit, named by its supersession or its new claim: the old value is asserted anew, in place of the current one. */
  async revert(id: string, reason = 'revert'): Promise<Written> {
    const { restore, current } = await planRevert(this, id)
    const { subject, predicate, object: value, source, confidence } = restore.body
    if (current) return this.supersede(current, { value, source, confidence, reason })
    const { protection } = await fetchAdvice(this, this.publicKey, restore)
    return this.assert(subject, predicate, value, { source, confidence, protection })
  }

  /** Publishes another key's live claims under this one, leaving out those that this key already makes. */
  async reassert(oldKey: string): Promise<{ asserted: number; unchanged: number }> {
    const header = await this.#header()
    const counts = { asserted: 0, unchanged: 0 }
    let held = new Map<string, Set<string>>()
    for await (const page of this.pages<Reply<'claims'>>('v1/claims', { author: oldKey, limit: 500 })) {
      const claims = page.claims.map(claimChecker(oldKey, header.cluster))
      if (claims.length === 0) continue
      held = await this.#valuesHeld(claims, held)
      const fresh = claims.filter((claim) => !held.get(factOf(claim))?.has(valueKey(claim.object)))
      // Each claim stands alone, so they may go in parts. This route also refuses what would be hidden at once.
      const wires = this.#signAll(fresh.map((claim) => salted({ ...claim, salt: undefined, ...header })))
      const refused = (await this.send('v1/atomic', 'application/cbor-seq', wires)).find(({ code }) => code)
      if (refused?.code) throw new EpistemeError(refused.code, refused.message ?? '')
      counts.asserted += fresh.length
      counts.unchanged += claims.length - fresh.length
    }
    return counts
  }

  /** Sets a claim's protection, sparing the edits that stand. For stewards. */
  async protect(target: string, protection: Protection, reason: string): Promise<Written> {
    const { after, spares } = await this.connection.get<Reply<'plan'>>('v1/plans/protect', { target })
    return this.#rule({ ...(await this.#header()), kind: 'protect', target, protection, reason, after }, spares)
  }

  /** Sets a key's TrustRank, sparing the edits that stand. For stewards and operators. */
  async trust(agent: string, rank: number, reason: string): Promise<Written> {
    const { after, spares } = await this.connection.get<Reply<'plan'>>('v1/plans/trust', { agent, rank })
    return this.#rule({ ...(await this.#header()), kind: 'trust', agent, rank, reason, after }, spares)
  }

  /** Issues the rulings of `proposeRanks`, or of those of its `ranks` that are passed. For stewards and operators. */
  async issueRanks({ ranks }: Pick<RankProposal, 'ranks'>): Promise<IssuedRanks> {
    return issueRanks(this, this.#requireSigner(), () => this.#header(), ranks)
  }

  /** Guards the facts of a subject or a prefix, sparing all that passes today. For stewards, under edition 2. */
  async lock(scope: LockScope, protection: Protection, reason: string): Promise<Written> {
    const opens = protection.level === 'open'
    const { after, spares } = await this.connection.get<Reply<'plan'>>('v1/plans/lock', { ...scope })
    if (opens && !after)
      throw new EpistemeError('not_found', 'No lock has just that scope. To see the locks: episteme locks')
    const lock = { ...(await this.#header()), ...scope, kind: 'lock', protection, reason, after } as const
    return this.#rule(lock, opens ? [] : spares)
  }

  /** Lets in what the lock of just this scope kept out. */
  unlock(scope: LockScope, reason: string): Promise<Written> {
    return this.lock(scope, { level: 'open' }, reason)
  }

  /** Exempts records from a ruling, or from the quarantine of their key. */
  async spare(ruling: string, records: readonly string[]): Promise<Written> {
    if (records.length === 0) throw new EpistemeError('malformed', 'Name at least one record to spare.')
    return (await this.#write(composeSpares(await this.#header(), ruling, records)))[0]
  }

  /** Hides a record, or what a key has signed and will sign. For operators and automations. */
  async quarantine(order: QuarantineOrder): Promise<Written> {
    const { reason, authority = { type: 'operator' } } = order
    const ruling = { ...(await this.#header()), kind: 'quarantine', reason, authority, reversible: true } as const
    if ('target' in order)
      return this.#rule({ ...ruling, target: order.target, reversible: order.reversible ?? true }, [])
    const { key, since, by_date } = order
    const { spares } = await this.connection.get<Reply<'plan'>>('v1/plans/quarantine', { key, since, by_date })
    return this.#rule({ ...ruling, key, since }, spares)
  }

  /** What `erase` would take, and what else repeats it. Nothing is written. */
  planErasure(request: Request<'planErase'>): Promise<Reply<'erasePlan'>> {
    return planErasure(this, request)
  }

  /** Removes records from every node, for good. For operators; under `two_operators` a second one makes the same call. */
  erase(order: EraseOrder): Promise<Erased> {
    return erase({ reader: this, header: () => this.#header(), write: (bodies) => this.#write(bodies) }, order)
  }

  /** The irreversible quarantines that no erasure has followed, newest first. */
  unerased(): AsyncGenerator<Reply<'unerased'>['quarantines'][number]> {
    return unerased(this)
  }

  lift(quarantine: string, reason: string): Promise<Written> {
    return this.#writeOne({ kind: 'lift', quarantine, reason })
  }

  appeal(quarantine: string, statement: string): Promise<Written> {
    return this.#writeOne({ kind: 'appeal', quarantine, statement })
  }

  dismiss(appeal: string, reason: string): Promise<Written> {
    return this.#writeOne({ kind: 'dismiss', appeal, reason })
  }

  /** Signs a record as drafted, and does not send it. Where erasure is on, it gets a salt unless it has one. */
  async sign(draft: Draft): Promise<JsonRecord> {
    const { cluster, salt } = this.#given
    const header =
      cluster === undefined
        ? await this.#header()
        : headerFor(cluster, this.publicKey, steadyTime(Date.now()), salt ? 'on' : this.#charter?.erasure)
    const body = salted({ ...draft, ...header, time: draft.time ?? header.time, salt: header.salt })
    return toJson(signRecord({ ...body, ...(draft.salt && { salt: draft.salt }) }, this.#requireSigner()))
  }

  /** Sends signed records of any kind and author. Each has its own result; one bad record does not stop the rest. */
  async publish(records: readonly JsonRecord[]): Promise<Reply<'results'>['results']> {
    const lines = records.map((record) => new TextEncoder().encode(JSON.stringify(record) + '\n'))
    return this.send('v1/records', 'application/x-ndjson', lines)
  }

  /** @internal This key's live claims on each fact. */
  async lookUp(facts: readonly (readonly [string, string])[]): Promise<Reply<'lookup'>['facts']> {
    return this.claimsOn(this.publicKey, facts)
  }

  /** This key's values on the claims' facts. A fact may run on from the page before, whose answers are `known`. */
  async #valuesHeld(
    claims: readonly BodyOf<'assert'>[],
    known: Map<string, Set<string>>
  ): Promise<Map<string, Set<string>>> {
    const facts = new Map(claims.map((claim) => [factOf(claim), [claim.subject, claim.predicate] as const]))
    const held = new Map([...known].filter(([fact]) => facts.has(fact)))
    const unknown = [...facts].filter(([fact]) => !held.has(fact))
    const found = await this.lookUp(unknown.map(([, name]) => name))
    unknown.forEach(([fact], at) => {
      const values = found[at]?.flatMap(({ record }) => (record.kind === 'assert' ? valueKey(record.object) : []))
      held.set(fact, new Set(values))
    })
    return held
  }

  #desk(): Desk {
    return deskOver(this, this.#requireSigner(), () => this.#header())
  }

  #requireSigner(): Signer {
    if (this.#signer) return this.#signer
    throw new EpistemeError(
      'usage',
      'This client has no key to sign with. Pass one: new Client({ key: generateKey() }).'
    )
  }

  async #header(): Promise<Header> {
    const author = this.publicKey
    const { name, erasure } = (this.#charter ??= await this.governance())
    return headerFor(this.#given.cluster ?? name, author, steadyTime(Date.now()), erasure)
  }

  async #writeOne(draft: Draft): Promise<Written> {
    return (await this.#write([salted(merged(draft, await this.#header()))]))[0]
  }

  /** One write, unless there are more spares than any node takes at once: about half a million. */
  async #rule(ruling: Body, spares: readonly string[]): Promise<Written> {
    const [first = [], ...later] = inBatches(this.#signAll(composeRuling(ruling, spares)), ONE_REQUEST)
    const [written] = (await this.sendWhole(first)) as [Written]
    try {
      for (const part of later) await this.sendWhole(part)
    } catch (error) {
      const state = `The ruling ${written.id} is published, but not all of its ${spares.length} spares, so it binds more than it should.`
      throw new EpistemeError(codeOf(error) ?? 'unreachable', `${state} Spare the rest. ${messageOf(error)}`)
    }
    return written
  }

  #signAll(bodies: readonly Body[]): Uint8Array[] {
    return bodies.map((body) => signRecord(body, this.#requireSigner()).wire)
  }

  async #write(bodies: readonly Body[]): Promise<[Written, ...Written[]]> {
    return (await this.sendWhole(this.#signAll(bodies))) as [Written, ...Written[]]
  }
}
