import { asBuffer } from '../record/bytes.js'
import { Malformed } from '../record/cbor-reader.js'

export const ID_BYTES = 32

/** Negentropy writes a time as 1 more than its value, so the latest time, 2^53 - 1, needs this. */
const LARGEST_VARINT = 2 ** 53
const MOST_VARINT_BYTES = 8

/** Why a peer's message can't be read. */
export interface Unreadable {
  readonly flaw: string
}

/** A cursor over a peer's bytes. Nothing is allocated for a length until the bytes are known to be there. */
export class ByteReader {
  private position = 0

  constructor(private readonly bytes: Buffer) {}

  get left(): number {
    return this.bytes.length - this.position
  }

  byte(): number {
    const byte = this.bytes[this.position++]
    if (byte === undefined) throw new Malformed('it ends too soon')
    return byte
  }

  take(length: number): Buffer {
    if (length > this.left) throw new Malformed('it ends too soon')
    this.position += length
    return this.bytes.subarray(this.position - length, this.position)
  }

  varint(): number {
    let value = 0
    for (let length = 1; length <= MOST_VARINT_BYTES; length++) {
      const byte = this.byte()
      if (value * 128 > LARGEST_VARINT - (byte % 128)) break
      value = value * 128 + (byte % 128)
      if (byte < 128) return value
    }
    throw new Malformed('a number is too large')
  }
}

/** Runs a parser that may throw `Malformed`, and turns that into a result. */
export function parse<T>(bytes: Uint8Array, parser: (reader: ByteReader) => T): T | Unreadable {
  try {
    return parser(new ByteReader(asBuffer(bytes)))
  } catch (error) {
    if (error instanceof Malformed) return { flaw: error.message }
    throw error
  }
}

/** Ids laid end to end, as hex. */
export function splitIds(packed: Buffer): string[] {
  return Array.from({ length: packed.length / ID_BYTES }, (_, at) =>
    packed.toString('hex', at * ID_BYTES, (at + 1) * ID_BYTES)
  )
}
