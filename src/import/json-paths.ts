/** Finds the arrays inside a JSON document without parsing it, so that a document of any size streams. */
import { LIMITS } from '../limits.js'
import { withWholeEndings } from './lines.js'

const DEEPEST = 16
const SAMPLED_CHARACTERS = 64 * 1024
const OF_OBJECTS = /^\[\s*(?:\/\/.*\s*)?\{/

interface Piece {
  /** Undefined between arrays. */
  readonly path: string | undefined
  readonly text: string
}

function keyIn(source: string): string {
  try {
    return JSON.parse(`"${source}"`) as string
  } catch {
    return source
  }
}

/** Follows the keys that lead to each array. Only an outermost array is entered, and its items go by number. */
class PathScanner {
  /** Of the array that the last character opened or was inside. */
  path: string | undefined
  private readonly steps: (string | number)[] = []
  private depth = 0
  private arrayDepth = 0
  private inString = false
  private escaped = false
  private lastString = ''

  next(character: string): void {
    const { steps, depth } = this
    if (this.inString) {
      this.inString = character !== '\n' && (this.escaped || character !== '"')
      this.escaped = !this.escaped && character === '\\'
      if (this.inString && this.path === undefined && this.lastString.length < LIMITS.nameBytes)
        this.lastString += character
    } else if (character === '"') {
      this.inString = true
      this.lastString = ''
    } else if (character === '{' || character === '[') this.open(character)
    else if (character === '}' || character === ']') {
      this.depth = Math.max(0, depth - 1)
      if (this.depth <= this.arrayDepth) this.path = undefined
    } else if (this.path === undefined && depth > 0 && depth <= DEEPEST) {
      const step = steps[depth - 1]
      if (character === ',' && typeof step === 'number') steps[depth - 1] = step + 1
      if (character === ':') steps[depth - 1] = keyIn(this.lastString)
    }
  }

  private open(bracket: string): void {
    const depth = this.depth++
    if (this.path !== undefined || depth >= DEEPEST) return
    this.steps[depth] = bracket === '[' ? 0 : ''
    if (bracket === '{' || depth === 0) return
    this.path = this.steps.slice(0, depth).join('.')
    this.arrayDepth = depth
  }
}

function* pieces(chunks: Iterable<string>): Generator<Piece, void> {
  const scanner = new PathScanner()
  for (const text of withWholeEndings(chunks)) {
    let start = 0
    for (let index = 0; index < text.length; index++) {
      const { path } = scanner
      scanner.next(text.charAt(index))
      if (scanner.path === path) continue
      const end = path === undefined ? index : index + 1
      yield { path, text: text.slice(start, end) }
      start = end
    }
    yield { path: scanner.path, text: text.slice(start) }
  }
}

/** How each array of objects starts, by its path. `sought` is listed however many there are, and even if empty. */
export function arrayStarts(chunks: Iterable<string>, sought: string | undefined): Map<string, string> {
  const starts = new Map<string, string>()
  for (const { path, text } of pieces(chunks)) {
    if (path === undefined) continue
    const start = starts.get(path) ?? ''
    if (start.length >= SAMPLED_CHARACTERS) continue
    if (start !== '' || path === sought || starts.size < LIMITS.importPlaces) starts.set(path, start + text)
  }
  return new Map([...starts].filter(([path, start]) => path === sought || OF_OBJECTS.test(start)))
}

/** The arrays at a path, one after another, with the line breaks of all else so that lines keep their numbers. */
export function* arrayAt(chunks: Iterable<string>, wanted: string): Generator<string, void> {
  for (const { path, text } of pieces(chunks)) yield path === wanted ? text : text.replace(/[^\r\n]+/g, ' ')
}
