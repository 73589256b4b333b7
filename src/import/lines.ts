import { LIMITS } from '../limits.js'

export interface Line {
  readonly number: number
  /** Without its ending. Undefined if the line is too long to hold. */
  readonly text: string | undefined
  readonly ending: string
}

// \r\r\n is what Python's csv module writes on Windows to a file opened as text.
const LINE_ENDING = /\r{0,2}\n|\r/g
// DOS tools end a file with Ctrl-Z, and some others pad it with zeros.
const END_OF_FILE_MARK = /(?<!\p{Cc})\p{Cc}+$/u

/** Keeps a line ending from being cut in two by the end of a chunk. */
export function* withWholeEndings(chunks: Iterable<string>): Generator<string, void> {
  let held = ''
  for (const chunk of chunks) {
    const text = held + chunk
    const cut = text.length - (text.endsWith('\r\r') ? 2 : text.endsWith('\r') ? 1 : 0)
    held = text.slice(cut)
    yield text.slice(0, cut)
  }
  yield held
}

export function* splitLines(chunks: Iterable<string>): Generator<Line, void> {
  let number = 1
  let text: string | undefined = ''
  const append = (more: string): void => {
    text = text !== undefined && text.length + more.length <= LIMITS.importRowCharacters ? text + more : undefined
  }
  for (const chunk of withWholeEndings(chunks)) {
    let start = 0
    for (const { index, 0: ending } of chunk.matchAll(LINE_ENDING)) {
      append(chunk.slice(start, index))
      yield { number: number++, text, ending }
      text = ''
      start = index + ending.length
    }
    append(chunk.slice(start))
  }
  if (text !== '') yield { number, text: (text as string | undefined)?.replace(END_OF_FILE_MARK, ''), ending: '' }
}
