/** Serialises a large reply a slice at a time, so that the node answers others meanwhile. */
import type { Clock } from '../runtime.js'

const SLICE_CHARACTERS = 256 * 1024
const CHARACTERS_PER_VALUE = 16

/** Roughly the length of a value's JSON. It stops counting once past a slice. */
function weigh(value: unknown): number {
  if (typeof value === 'string') return CHARACTERS_PER_VALUE + value.length
  let weight = CHARACTERS_PER_VALUE
  if (typeof value !== 'object' || value === null) return weight
  for (const part of Array.isArray(value) ? (value as unknown[]) : Object.values(value))
    if ((weight += weigh(part)) > SLICE_CHARACTERS) break
  return weight
}

export function fitsOneSlice(value: unknown): boolean {
  return typeof value !== 'object' || weigh(value) <= SLICE_CHARACTERS
}

function* piecesOf(value: unknown): Generator<string> {
  if (fitsOneSlice(value)) {
    yield JSON.stringify(value ?? null)
    return
  }
  const isList = Array.isArray(value)
  let separator = ''
  yield isList ? '[' : '{'
  for (const [name, part] of isList ? (value as unknown[]).entries() : Object.entries(value as object)) {
    if (!isList && part === undefined) continue
    yield isList ? separator : `${separator}${JSON.stringify(name)}:`
    yield* piecesOf(part)
    separator = ','
  }
  yield isList ? ']' : '}'
}

/** The bytes of `JSON.stringify(value)`, for plain data. */
export async function jsonSlices(value: unknown, clock: Clock): Promise<Buffer[]> {
  const slices: Buffer[] = []
  let text = ''
  for (const piece of piecesOf(value)) {
    if ((text += piece).length < SLICE_CHARACTERS) continue
    slices.push(Buffer.from(text))
    text = ''
    await clock.breathe()
  }
  return [...slices, Buffer.from(text)]
}
