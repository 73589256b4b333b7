/**
 * Reads the deterministic subset of CBOR that bodies use, and refuses every other spelling.
 * General decoders accept duplicate keys, long heads, tags and bad UTF-8. Checking for those first would be
 * this same walk over the bytes, so the walk also yields the values.
 */
import { LIMITS } from '../limits.js'
import { isUtf8 } from './buffers.js'
import { decodeText } from './recent-text.js'
import { BYTE_FIELDS, SALT_BYTES } from './schema.js'

export const MAJOR = { unsigned: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5, tag: 6, simple: 7 } as const

/** A head's first byte is the major type, and below it the argument or its width. */
const [INFO_BITS, INFO_MASK] = [5, 0x1f]
const FALSE = 0xf4
const TRUE = 0xf5
const FLOAT64 = 0xfb
const MOST_FIELDS = 16
const SMALLEST_FOR_WIDTH = [24, 2 ** 8, 2 ** 16, 2 ** 32]

/** Unwinds a parse. It is caught inside this folder, and carries no stack because a peer can cause millions. */
export class Malformed {
  constructor(readonly message: string) {}
}

export class CborReader {
  position = 0
  /** Whether every head so far was as short as it can be. */
  shortest = true

  constructor(private readonly bytes: Buffer) {}

  get done(): boolean {
    return this.position >= this.bytes.length
  }

  nextMajor(): number {
    return this.peek() >> INFO_BITS
  }

  /** Consumes a head and returns its argument: a value, a length or a count. */
  head(): number {
    const info = this.peek() & INFO_MASK
    this.position++
    if (info < 24) return info
    const smallest = SMALLEST_FOR_WIDTH[info - 24]
    if (smallest === undefined) throw new Malformed('lengths must be definite')
    const width = 1 << (info - 24)
    const at = this.skip(width)
    const argument =
      width === 8
        ? this.bytes.readUInt32BE(at) * 2 ** 32 + this.bytes.readUInt32BE(at + 4)
        : this.bytes.readUIntBE(at, width)
    if (argument < smallest) this.shortest = false
    return argument
  }

  /** Consumes `length` bytes and returns where they start. */
  skip(length: number): number {
    if (length > this.bytes.length - this.position) throw new Malformed('the CBOR ends too soon')
    this.position += length
    return this.position - length
  }

  /** Consumes one item of any shape, without building it or recursing. */
  skipItem(): void {
    for (let left = 1; left > 0; left--) {
      const major = this.nextMajor()
      const argument = this.head()
      if (major === MAJOR.bytes || major === MAJOR.text) this.skip(argument)
      else if (major === MAJOR.array) left += argument
      else if (major === MAJOR.map) left += 2 * argument
      else if (major === MAJOR.tag) left++
    }
  }

  map(depth = 1): Record<string, unknown> {
    if (this.nextMajor() !== MAJOR.map) throw new Malformed('the body must be a CBOR map')
    if (depth > LIMITS.nestingDepth) throw new Malformed('the body is nested too deeply')
    const count = this.head()
    if (count > MOST_FIELDS) throw new Malformed('a map has too many fields')
    const fields: Record<string, unknown> = {}
    let previous = ''
    for (let i = 0; i < count; i++) {
      // Every known name is ASCII, so comparing characters is comparing bytes; the schema refuses the rest.
      const name = this.text()
      if (name.length < previous.length || (name.length === previous.length && name <= previous)) {
        throw new Malformed('field names must be distinct and sorted by length, then bytewise')
      }
      if (name === '__proto__') throw new Malformed('unknown field __proto__')
      fields[name] = depth === 1 && BYTE_FIELDS.has(name) ? this.ids(name) : this.value(depth)
      previous = name
    }
    return fields
  }

  private peek(): number {
    const byte = this.bytes[this.position]
    if (byte === undefined) throw new Malformed('the CBOR ends too soon')
    return byte
  }

  private value(depth: number): unknown {
    const major = this.nextMajor()
    if (major === MAJOR.text) return this.text()
    if (major === MAJOR.map) return this.map(depth + 1)
    if (major === MAJOR.unsigned || major === MAJOR.negative) {
      const integer = major === MAJOR.unsigned ? this.head() : -1 - this.head()
      if (!Number.isSafeInteger(integer)) throw new Malformed('an integer is beyond 2^53 - 1')
      return integer
    }
    const byte = this.peek()
    this.position++
    if (byte === TRUE || byte === FALSE) return byte === TRUE
    if (byte !== FLOAT64) throw new Malformed('a value must be text, an integer, a 64-bit float, a boolean or a map')
    const float = this.bytes.readDoubleBE(this.skip(8))
    if (!Number.isFinite(float) || Number.isSafeInteger(float))
      throw new Malformed('a float must be finite and not whole')
    return float
  }

  private text(): string {
    if (this.nextMajor() !== MAJOR.text) throw new Malformed('field names must be text')
    const start = this.skip(this.head())
    const text = decodeText(this.bytes, start, this.position)
    if (text.includes('\ufffd') && !isUtf8(this.bytes.subarray(start, this.position))) {
      throw new Malformed('text must be valid UTF-8')
    }
    return text
  }

  private ids(name: string): string | string[] {
    if (this.nextMajor() !== MAJOR.array) return this.id(name)
    const count = this.head()
    if (count > LIMITS.listedIds) throw new Malformed(`${name}: at most ${LIMITS.listedIds} ids`)
    return Array.from({ length: count }, () => this.id(name))
  }

  private id(name: string): string {
    const length = name === 'salt' ? SALT_BYTES : 32
    if (this.nextMajor() !== MAJOR.bytes || this.head() !== length)
      throw new Malformed(`${name}: must be ${length} bytes`)
    return this.bytes.toString('hex', this.skip(length), this.position)
  }
}
