import { type Charter, holdsOffice } from '../../governance/charter.js'
import { type Body, type BodyOf, FORMAT_VERSION, type Kind, type SignedRecord } from '../../record/schema.js'
import { type Signer, signRecord } from '../../record/signer.js'
import type { Dice } from '../dice.js'
import { OPERATORS, signerNamed } from './cast.js'

/** A record, with the name of the key that signed it. */
export interface Authored<B extends Body = Body> extends SignedRecord<B> {
  readonly by: string
}

export type Fields<K extends Kind> = Omit<BodyOf<K>, 'v' | 'cluster' | 'kind' | 'author' | 'time'> &
  Partial<Pick<Body, 'cluster' | 'time'>>

/** Less than 1, so that some records wait for their author's rank, and a few wait for ever. */
const ADMISSION_CHANCE = 0.6

/** Signed records in the order they were written. */
export class History {
  readonly records: Authored[] = []
  private readonly ids = new Set<string>()
  private readonly ranked = new Set<string>()
  private readonly signers = new Map<string, Signer>()

  /** `timeOf` dates the record at each position, unless its fields carry a time. */
  constructor(
    readonly charter: Charter,
    readonly dice: Dice,
    private readonly timeOf: (position: number) => number
  ) {}

  get now(): number {
    return this.timeOf(this.records.length)
  }

  keyOf(name: string): string {
    return this.signerOf(name).publicKey
  }

  /** Signs a record without adding it: something that others can name but that never arrives. */
  draft<K extends Kind>(by: string, kind: K, fields: Fields<K>): Authored<BodyOf<K>> {
    const header = { v: FORMAT_VERSION, cluster: this.charter.name, kind, author: this.keyOf(by), time: this.now }
    const given = Object.entries(fields).filter(([, value]) => value !== undefined)
    return { ...signRecord({ ...header, ...Object.fromEntries(given) } as BodyOf<K>, this.signerOf(by)), by }
  }

  add<R extends Authored>(record: R): R {
    if (this.ids.has(record.id)) return record
    this.ids.add(record.id)
    this.records.push(record)
    if (this.charter.writers === 'ranked') this.keepDoor(record.body)
    return record
  }

  write<K extends Kind>(by: string, kind: K, fields: Fields<K>): Authored<BodyOf<K>> {
    return this.add(this.draft(by, kind, fields))
  }

  /** An operator sees a stranger's record waiting, and may let the key in. */
  private keepDoor(body: Body): void {
    const { charter, ranked } = this
    if (holdsOffice(charter, body.author)) {
      if (body.kind === 'trust' && body.after === undefined) ranked.add(body.agent)
    } else if (!ranked.has(body.author) && this.dice.chance(ADMISSION_CHANCE)) {
      const fields = { agent: body.author, rank: charter.defaultTrustRank, reason: 'admitted: seen waiting' }
      this.write(this.dice.pick(OPERATORS), 'trust', fields)
    }
  }

  private signerOf(name: string): Signer {
    const signer = this.signers.get(name) ?? signerNamed(name)
    this.signers.set(name, signer)
    return signer
  }
}
