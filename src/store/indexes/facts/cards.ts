/**
 * A card is what the lenses need to know of a claim, in 40 bytes. A crowded fact keeps its cards in pages, so that
 * picking a winner reads no record but those that the answer lists.
 */
import { hash } from 'node:crypto'
import { quarantinesAgainst } from '../../../governance/hiding.js'
import { ownLevel } from '../../../governance/permission.js'
import { isInForce, type Law, tenureOf } from '../../../governance/standing.js'
import { appliesFrom, type Backing, type Candidate } from '../../../lens/lenses.js'
import { byTimeThenId, valueKey } from '../../../record/order.js'
import type { BodyOf, Kind, Value } from '../../../record/schema.js'
import { decodeJson, encodeJson, type Entry, NUMBER_BYTES, numberAt, type Standing } from '../../values.js'

export type ClaimEntry = Entry<BodyOf<'assert'>>

export interface Profile extends Backing {
  readonly epoch?: string
  /** The quarantines in force against the claim. */
  readonly quarantines: readonly string[]
  /** So many records act on the claim that each new one would rewrite too much. Its card is made when it is read. */
  readonly unfinished?: true
  /** Whether anyone ever endorsed it, so that its signers were once others. */
  readonly endorsed?: true
  /** Whether a supersession in force says that it was never true. */
  readonly invalidated?: true
  readonly lockedOut?: true
}

export interface Card extends Candidate {
  readonly seq: number
  readonly time: number
  /** The date of its earliest supersession in force; `NEVER` while it is live. */
  readonly struckAt: number
  /** The first six bytes of its id, which settle all but the rarest ties. */
  readonly idStart: number
  readonly backing: Profile
  /** The claim itself, if making the card took reading it. */
  readonly entry?: ClaimEntry
}

export interface Child {
  readonly entry: Entry
  readonly standing: Standing
}

/** Later than any record can be dated. */
const NEVER = 2 ** (8 * NUMBER_BYTES) - 1
const AT = { seq: 0, time: 6, struckAt: 12, idStart: 18, valueHash: 24, profile: 38, end: 40 }
const PROFILES_LENGTH_BYTES = 4
const NONE: readonly never[] = []

export const idStartOf = (id: string): number => parseInt(id.slice(0, 2 * NUMBER_BYTES), 16)

export const valueHashOf = (value: Value): string =>
  hash('sha256', valueKey(value), 'binary').slice(0, AT.profile - AT.valueHash)

/** Whether a claim is made, let in and not superseded, now or as of a date. */
export function standsAt({ time, struckAt, backing }: Card, asOf: number | undefined): boolean {
  if (backing.lockedOut) return false
  if (asOf === undefined) return struckAt === NEVER
  return time <= asOf && (struckAt === NEVER || (struckAt > asOf && !backing.invalidated))
}

/** One standing endorsement for each endorser but the author, oldest first. */
export function standingEndorsements<C extends Child>(author: string, children: readonly C[]): C[] {
  const signers = new Set([author])
  return children
    .filter(({ entry, standing }) => entry.body.kind === 'endorse' && isInForce(standing) && standing.strikes === 0)
    .sort((a, b) => byTimeThenId(a.entry, b.entry))
    .filter(({ entry: { body } }) => !signers.has(body.author) && signers.add(body.author))
}

/** Which of the records that act on a claim bear on its card. */
export const kindsOnCard = ({ strikes }: Standing): Kind[] => (strikes > 0 ? ['endorse', 'supersede'] : ['endorse'])

export class FreshCard implements Card {
  readonly seq: number
  readonly time: number
  readonly struckAt: number = NEVER
  readonly backing: Profile

  /** `children` are those of the kinds that `kindsOnCard` gives. Without them, the card is unfinished. */
  constructor(
    law: Law,
    readonly entry: ClaimEntry,
    { quarantined, lockedOut, children: actedOn }: Standing,
    children: readonly Child[] | undefined
  ) {
    const { id, seq, body } = entry
    this.seq = seq
    this.time = body.time
    const signers = [body.author]
    let endorsed: true | undefined
    let invalidated: true | undefined
    if (children?.length) {
      for (const { entry } of standingEndorsements(body.author, children)) signers.push(entry.body.author)
      for (const { entry, standing } of children) {
        if (entry.body.kind === 'endorse') endorsed = true
        if (entry.body.kind !== 'supersede' || !isInForce(standing)) continue
        this.struckAt = Math.min(this.struckAt, entry.body.time)
        if (appliesFrom(entry.body) === 0) invalidated = true
      }
    }
    // A ruling on the claim is one of its children, so most claims need no search for one.
    const owner = body.author
    const level = actedOn === 0 ? ownLevel(law.charter, body) : tenureOf(law, entry).level
    const quarantines = quarantined ? quarantinesAgainst(law.rulings, id, body) : NONE
    const unfinished = children ? undefined : true
    this.backing = {
      owner,
      level,
      signers,
      epoch: body.epoch,
      quarantines,
      unfinished,
      endorsed,
      invalidated,
      lockedOut: lockedOut || undefined
    }
  }

  get idStart(): number {
    return idStartOf(this.entry.id)
  }

  get valueHash(): string {
    return valueHashOf(this.entry.body.object)
  }
}

/** Reads its fields from the page when they are asked for, since a lens asks for few. */
class StoredCard implements Card {
  constructor(
    private readonly page: Buffer,
    private readonly at: number,
    readonly backing: Profile
  ) {}

  get seq(): number {
    return numberAt(this.page, this.at + AT.seq)
  }

  get time(): number {
    return numberAt(this.page, this.at + AT.time)
  }

  get struckAt(): number {
    return numberAt(this.page, this.at + AT.struckAt)
  }

  get idStart(): number {
    return numberAt(this.page, this.at + AT.idStart)
  }

  get valueHash(): string {
    return this.page.toString('latin1', this.at + AT.valueHash, this.at + AT.profile)
  }
}

/** A page is the distinct profiles as JSON, and then the cards, each with the number of its profile. */
export function encodeCards(cards: readonly Card[]): Buffer {
  const [texts, numbers] = [new Map<string, number>(), new Map<Profile, number>()]
  const profiles: Profile[] = []
  const rows = Buffer.allocUnsafe(cards.length * AT.end)
  cards.forEach((card, index) => {
    const { backing } = card
    if (!numbers.has(backing)) {
      const text = JSON.stringify(backing)
      if (!texts.has(text)) texts.set(text, profiles.push(backing) - 1)
      numbers.set(backing, texts.get(text) ?? 0)
    }
    const at = index * AT.end
    for (const field of ['seq', 'time', 'struckAt', 'idStart'] as const)
      rows.writeUIntBE(card[field], at + AT[field], NUMBER_BYTES)
    rows.write(card.valueHash, at + AT.valueHash, 'latin1')
    rows.writeUInt16BE(numbers.get(backing) ?? 0, at + AT.profile)
  })
  const json = encodeJson(profiles)
  const length = Buffer.allocUnsafe(PROFILES_LENGTH_BYTES)
  length.writeUInt32BE(json.length)
  return Buffer.concat([length, json, rows])
}

export function decodeCards(page: Buffer): Card[] {
  const start = PROFILES_LENGTH_BYTES + page.readUInt32BE()
  const profiles = decodeJson<Profile[]>(page.subarray(PROFILES_LENGTH_BYTES, start))
  const cards: Card[] = []
  for (let at = start; at < page.length; at += AT.end) {
    cards.push(new StoredCard(page, at, profiles[page.readUInt16BE(at + AT.profile)] as Profile))
  }
  return cards
}
