export { asBuffer, fromHex, toHex } from './buffers.js'

export function totalBytes(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0)
}

/** Splits a list, in order, into runs that keep within both bounds. A lone oversized part gets a run of its own. */
export function* inBatches(
  parts: Iterable<Uint8Array>,
  most: { count: number; bytes: number }
): Generator<Uint8Array[]> {
  let batch: Uint8Array[] = []
  let bytes = 0
  for (const part of parts) {
    if (batch.length === most.count || (batch.length > 0 && bytes + part.length > most.bytes)) {
      yield batch
      batch = []
      bytes = 0
    }
    batch.push(part)
    bytes += part.length
  }
  if (batch.length > 0) yield batch
}
