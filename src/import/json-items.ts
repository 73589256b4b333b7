/** Cuts JSON text into its rows without parsing them, so that a file of any size streams and a bad row costs no other. */
import { LIMITS } from '../limits.js'
import { splitLines, withWholeEndings } from './lines.js'
import { REMARK, type RowFailure, tooLong } from './row.js'

export interface JsonItem {
  readonly line: number
  readonly source: string
}

export function* splitJsonLines(chunks: Iterable<string>): Generator<JsonItem | RowFailure> {
  for (const { number: line, text } of splitLines(chunks)) {
    const source = text?.trim().replace(/,$/, '')
    if (source === undefined) yield tooLong(line)
    else if (source !== '' && !REMARK.test(source)) yield { line, source }
  }
}

const BETWEEN_ITEMS = /[\s,\p{Cc}]/u

/** Follows strings and brackets, a character at a time, to see where an item ends. */
class ItemScanner {
  private depth = 0
  private inString = false
  private escaped = false
  private inRemark = false

  /** Whether the item ends `before` this character, `after` it, or not yet. */
  next(character: string): 'before' | 'after' | undefined {
    if (this.inRemark || (!this.inString && this.depth === 0 && '#/`'.includes(character))) {
      this.inRemark = character !== '\n'
      return this.inRemark ? undefined : 'before'
    }
    if (this.inString) {
      // JSON strings hold no line breaks, so one that is left open ends with its line.
      this.inString = character !== '\n' && (this.escaped || character !== '"')
      this.escaped = !this.escaped && character === '\\'
    } else if (character === '"') this.inString = true
    else if (character === '{' || character === '[') this.depth++
    else if (this.depth === 0)
      return character === ',' || character === ']' || character === '\n' ? 'before' : undefined
    else if ((character === '}' || character === ']') && --this.depth === 0) return 'after'
    return undefined
  }
}

/** The elements of an array, or values that follow one another, however they are spread over lines. */
export function* splitJsonValues(chunks: Iterable<string>): Generator<JsonItem | RowFailure> {
  const scanner = new ItemScanner()
  let line = 1
  let inArray = false
  let item: { line: number; source: string } | undefined
  for (const chunk of withWholeEndings(chunks)) {
    const text = chunk.replace(/\r{1,2}\n|\r/g, '\n')
    let start = 0
    for (let index = 0; index < text.length; index++) {
      const character = text.charAt(index)
      if (!item && character !== (inArray ? ']' : '[') && !BETWEEN_ITEMS.test(character)) {
        item = { line, source: '' }
        start = index
      }
      const end = item && scanner.next(character)
      if (item && end) {
        const source = item.source + text.slice(start, end === 'after' ? index + 1 : index)
        if (source.length > LIMITS.importRowCharacters) yield tooLong(item.line)
        else if (!REMARK.test(source)) yield { line: item.line, source }
        item = undefined
      }
      if (!item && end !== 'after' && (character === '[' || character === ']')) inArray = character === '['
      if (character === '\n') line++
    }
    if (item && item.source.length <= LIMITS.importRowCharacters) item.source += text.slice(start)
  }
  if (item && !REMARK.test(item.source))
    yield { line: item.line, cause: 'What starts here is never closed, so the rest of the file was not read.' }
  else if (inArray) yield { line, cause: 'The array is never closed. Check that the file is complete.' }
}
