/** A Bloom filter that keeps all of a key's bits in one word, so that a look costs one fetch from memory a layer. */

/** 8 MiB, for two million records. Each further layer is twice the size, up to 64 MiB, which then fills up. */
const WORD_BITS = { first: 21, most: 24 }
/** A full layer lets through about 1% of misses. */
const KEYS_A_WORD = 2

const LETTER_AND_ID = 65
const HASHED_OF_AN_ID = 13

function mix(hash: number): number {
  const stirred = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  return Math.imul(stirred ^ (stirred >>> 13), 0xc2b2ae35) >>> 0
}

function hashOf(key: string): number {
  let hash = 0x811c9dc5
  // The start of an id tells it from others well enough.
  const end = key.length === LETTER_AND_ID && key[LETTER_AND_ID - 1] !== '\0' ? HASHED_OF_AN_ID : key.length
  for (let at = 0; at < end; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193)
  return mix(hash)
}

function bitsOf(hash: number): number {
  const more = mix(hash + 1)
  return (1 << (more >>> 27)) | (1 << (more >>> 22)) | (1 << (more >>> 17)) | (1 << (more >>> 12))
}

export class KeyFilter {
  private newest: Int32Array
  private readonly layers: Int32Array[]
  private keysInNewest = 0

  constructor(firstWordBits = WORD_BITS.first) {
    this.newest = new Int32Array(2 ** firstWordBits)
    this.layers = [this.newest]
  }

  add(key: string): void {
    const { newest } = this
    const hash = hashOf(key)
    const at = hash & (newest.length - 1)
    const before = newest[at] ?? 0
    if ((newest[at] = before | bitsOf(hash)) === before) return
    if (++this.keysInNewest < KEYS_A_WORD * newest.length || newest.length >= 2 ** WORD_BITS.most) return
    this.layers.push((this.newest = new Int32Array(2 * newest.length)))
    this.keysInNewest = 0
  }

  mayHold(key: string): boolean {
    const hash = hashOf(key)
    const bits = bitsOf(hash)
    for (const words of this.layers) if ((bits & ~(words[hash & (words.length - 1)] ?? 0)) === 0) return true
    return false
  }
}
