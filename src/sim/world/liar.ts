/** How a dishonest peer departs from the protocol. Underneath it is a real node, so its lies are plausible. */
import type { SignedRecord } from '../../record/schema.js'
import { encodeBody, encodeRecord, signatureOf } from '../../record/wire.js'
import { decodePage, decodeReply, decodeRequest, encodePage, encodeReply } from '../../sync/messages.js'
import { END, RangeWriter } from '../../sync/negentropy-format.js'
import type { Dice } from '../dice.js'
import { type Plan, START_TIME } from '../plan.js'
import type { Lie } from '../scenario/schema.js'
import { History } from '../workload/history.js'

const INTRUDER = 'intruder'
const MOST_IN_A_MESSAGE = 4
const MOST_PHANTOMS = 40

export class Liar {
  private readonly history: History
  private earlierReply: Uint8Array | undefined

  constructor(
    readonly lie: Lie,
    private readonly plan: Plan,
    private readonly dice: Dice
  ) {
    this.history = new History(plan.charter, dice, () => START_TIME + dice.between(0, plan.endMs))
  }

  get forwardsGossip(): boolean {
    return this.lie !== 'withhold' && this.lie !== 'stall'
  }

  /** A message to gossip unasked. `held` gives the bytes of a record that this peer has. */
  mischief(held: (id: string) => Uint8Array | undefined): Uint8Array | undefined {
    if (this.lie !== 'forge' && this.lie !== 'replay') return undefined
    const wires = Array.from({ length: this.dice.between(1, MOST_IN_A_MESSAGE) }, () => this.plannedRecord())
      .map((record) => (this.lie === 'forge' && this.dice.chance(0.7) ? this.forgery(record) : held(record.id)))
      .filter((wire) => wire !== undefined)
    return wires.length > 0 ? Buffer.concat(wires) : undefined
  }

  /** What it sends in place of the true reply; `undefined` for nothing, ever. */
  reply(requestBytes: Uint8Array, truth: Uint8Array): Uint8Array | undefined {
    const [request, reply] = [decodeRequest(requestBytes), decodeReply(truth)]
    if ('flaw' in request || 'flaw' in reply) return truth
    if (this.lie === 'stall') return request.type === 'fetch' || this.dice.chance(0.3) ? undefined : truth
    if (this.lie === 'replay') {
      const stale = this.earlierReply
      if (!stale || this.dice.chance(0.3)) this.earlierReply = truth
      return stale && this.dice.chance(0.5) ? stale : truth
    }
    if (this.lie === 'lie' && request.type === 'reconcile') {
      const [records, time] = [this.dice.between(0, 2 ** 40), this.dice.between(0, 2 ** 50)]
      return encodeReply({ records, time, body: this.falseRanges(reply.body) })
    }
    if (this.lie === 'lie' || request.type !== 'fetch') return truth
    const page = decodePage(reply.body, request.ids.length)
    if ('flaw' in page) return truth
    const forged = (wire: Uint8Array): Uint8Array =>
      this.dice.chance(0.5) ? this.badlySigned(wire) : this.forgery(this.plannedRecord())
    return encodeReply({
      ...reply,
      body: encodePage({ ...page, wires: this.lie === 'forge' ? page.wires.map(forged) : [] })
    })
  }

  /** It may not have been written yet: a forgery that gets there first must not stand in the real one's way. */
  private plannedRecord(): SignedRecord {
    return this.dice.pick(this.dice.pick(this.plan.writes).records)
  }

  private badlySigned(wire: Uint8Array): Uint8Array {
    return Buffer.concat([wire.subarray(0, -8), this.dice.bytes(8)])
  }

  private forgery({ id, body, wire }: SignedRecord): Uint8Array {
    const { history } = this
    const reason = { type: 'safety_violation', policy_version: 'none' } as const
    const authority = { type: 'operator' } as const
    const lock = (): Uint8Array =>
      history.draft(INTRUDER, 'lock', { prefix: 'place/', protection: { level: 'fully_protected' }, reason: 'mine' })
        .wire
    return this.dice.pick([
      () => this.badlySigned(wire),
      () => encodeRecord(encodeBody({ ...body, time: body.time + 1 }), signatureOf(wire)),
      () => encodeRecord(this.dice.bytes(40), signatureOf(wire)),
      () => history.draft(INTRUDER, 'trust', { agent: history.keyOf(INTRUDER), rank: 1, reason: 'mine' }).wire,
      () => history.draft(INTRUDER, 'quarantine', { target: id, reason, authority, reversible: false }).wire,
      () => history.draft(INTRUDER, 'protect', { target: id, protection: { level: 'open' }, reason: 'mine' }).wire,
      () => history.draft(INTRUDER, 'epoch', { name: 'foreign', cluster: 'another cluster' }).wire,
      ...(this.plan.charter.edition === 2 ? [lock] : [])
    ])()
  }

  /** Says that nothing differs, that everything does, or that it has records which don't exist; or garbles the truth. */
  private falseRanges(truth: Uint8Array): Uint8Array {
    const writer = new RangeWriter()
    const style = this.dice.weighted({ agree: 2, differ: 5, phantoms: 2, garble: 1 })
    if (style === 'garble') return truth.map((byte) => (this.dice.chance(0.05) ? this.dice.between(0, 255) : byte))
    if (style === 'differ') writer.fingerprint(END, this.dice.bytes(16))
    if (style === 'phantoms') {
      // Some of the ids are real, so that the victim would wait on this peer for records that others have.
      const someId = (): Buffer =>
        this.dice.chance(0.5) ? this.dice.bytes(32) : Buffer.from(this.plannedRecord().id, 'hex')
      writer.ids(
        END,
        Array.from({ length: this.dice.between(1, MOST_PHANTOMS) }, () => ({ time: 0, id: someId() }))
      )
    }
    return writer.finish()
  }
}
