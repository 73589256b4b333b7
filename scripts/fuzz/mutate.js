// Seeded damage to a sample.

const EDGES = [0, 1, 0x17, 0x18, 0x1b, 0x7f, 0x80, 0xbf, 0xc0, 0xed, 0xf8, 0xfb, 0xff]
const MOST_REPEATED_BYTES = 100_000

/** Each gives what goes in at a place, and how many bytes it replaces. */
const EDITS = [
  (bytes, at, dice) => [[(bytes[at] ?? 0) ^ (1 << dice.between(0, 7))], 1],
  (bytes, at, dice) => [[(bytes[at] ?? 0) + dice.pick([-1, 1])], 1],
  (bytes, at, dice) => [Buffer.alloc(dice.pick([1, 1, 2, 4, 8]), dice.pick(EDGES)), dice.between(0, 4)],
  (bytes, at, dice) => [dice.bytes(dice.between(1, 4)), dice.between(0, 4)],
  (bytes, at, dice) => [[], dice.chance(0.2) ? Infinity : dice.between(1, 12)],
  (bytes, at, dice) => [bytes.subarray(dice.between(0, bytes.length)).subarray(0, dice.between(1, 80)), 0]
]

export function mutated(sample, dice, words = []) {
  let bytes = sample
  for (let left = dice.pick([1, 1, 1, 2, 3, 8]); left > 0; left--) {
    const at = dice.between(0, bytes.length)
    const isWord = words.length > 0 && dice.chance(0.6)
    const [edit, replaced] = isWord ? [dice.pick(words), dice.between(0, 2)] : dice.pick(EDITS)(bytes, at, dice)
    let piece = Buffer.from(edit)
    // A long run finds deep recursion, and patterns that backtrack.
    if (piece.length > 0 && dice.chance(0.003)) piece = Buffer.alloc(dice.between(1000, MOST_REPEATED_BYTES), piece)
    bytes = Buffer.concat([bytes.subarray(0, at), piece, bytes.subarray(at + replaced)])
  }
  return bytes
}

/** Undefined if `work` throws a refusal, which is how a parser may answer bad input. */
export function unlessRefused(work, isRefusal = (error) => error.name === 'EpistemeError') {
  const pass = (error) => {
    if (!isRefusal(error)) throw error
  }
  try {
    const result = work()
    return result instanceof Promise ? result.catch(pass) : result
  } catch (error) {
    return pass(error)
  }
}
