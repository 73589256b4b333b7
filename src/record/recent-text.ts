/** Most text in records repeats: field names, kinds, the cluster. Reusing a string is far cheaper than making one. */

const SLOTS = 2 ** 10
const LONGEST_KEPT = 32
const recent = new Array<string>(SLOTS).fill('')

function spells(text: string, bytes: Buffer, start: number): boolean {
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) !== bytes[start + at]) return false
  return true
}

/** The same as `bytes.toString('utf8', start, end)`. */
export function decodeText(bytes: Buffer, start: number, end: number): string {
  if (end - start > LONGEST_KEPT) return bytes.toString('utf8', start, end)
  let slot = 0
  for (let at = start; at < end; at++) {
    const byte = bytes[at] ?? 0
    // Only in ASCII is each byte a character.
    if (byte > 0x7f) return bytes.toString('utf8', start, end)
    slot = (slot * 31 + byte) & (SLOTS - 1)
  }
  const known = recent[slot] ?? ''
  if (known.length === end - start && spells(known, bytes, start)) return known
  return (recent[slot] = bytes.toString('latin1', start, end))
}
