import type { Charter } from '../../governance/charter.js'
import { type Body, type BodyOf, FORMAT_VERSION, type Kind, type SignedRecord } from '../../record/schema.js'
import { type Signer, signRecord } from '../../record/signer.js'
import type { Dice } from '../dice.js'
import { signerNamed } from './cast.js'

/** A record, with the name of the key that signed it. */
export interface Authored<B extends Body = Body> extends SignedRecord<B> {
  readonly by: string
}

export type Fields<K extends Kind> = Omit<BodyOf<K>, 'v' | 'cluster' | 'kind' | 'author' | 'time'> &
  Partial<Pick<Body, 'cluster' | 'time'>>

/** Signed records in the order they were written. */
export class History {
  readonly records: Authored[] = []
  private readonly ids = new Set<string>()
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
    return record
  }

  write<K extends Kind>(by: string, kind: K, fields: Fields<K>): Authored<BodyOf<K>> {
    return this.add(this.draft(by, kind, fields))
  }

  private signerOf(name: string): Signer {
    const signer = this.signers.get(name) ?? signerNamed(name)
    this.signers.set(name, signer)
    return signer
  }
}
