/** N-Triples and Turtle, as rows with the columns subject, predicate and object. */
import { createHash } from 'node:crypto'
import { EventEmitter } from 'node:events'
import { createRequire } from 'node:module'
import type * as N3 from 'n3'
import { messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { printable } from '../text.js'
import { splitLines } from './lines.js'
import { Triples } from './rdf-terms.js'
import { type OnNote, REMARK, type Row, type RowFailure, type Sheet, tooLong } from './row.js'

type Syntax = 'N-Triples' | 'Turtle'
type Rows = Generator<Row | RowFailure, void>

interface Listeners {
  onQuad(error: (Error & { context?: { line?: number } }) | null, quad: N3.Quad | null): void
  onToken(token: { line: number }): void
}

const DIRECTIVE = /^(?:@(?:prefix|base|version)[\s:<"]|prefix\s+[^\s:]*:\s*<|base\s*<)/i
const NODE = /^(?:<[^\s<>]*>|_:[^\s<,;|]+)(?:\s|<|$)/
const TRIPLE =
  /^(?:<[^\s<>]*>|_:[^\s<]+)\s*<[^\s<>]*>\s*(?:<[^\s<>]*>|_:[^\s#]+|"(?:[^"\\]|\\.)*"(?:@[\w-]+|\^\^<[^\s<>]*>)?)\s*\.\s*(?:#|$)/
const MESSAGE_CHARACTERS = 120
const MARK_DIGITS = 16

function firstStatements(chunks: Iterable<string>): string[] {
  const lines: string[] = []
  for (const { text = '<>' } of splitLines(chunks)) {
    const line = text.trim()
    if (line !== '' && !REMARK.test(line) && lines.push(line) === LIMITS.importHeaderSearchRows) break
  }
  return lines
}

const isTriple = (line: string): boolean => TRIPLE.test(line)
const needsTurtle = (line: string): boolean => DIRECTIVE.test(line) || (/[;,[]$/.test(line) && !isTriple(line))

/** Undefined if the text is no RDF. With templates, a line such as `<a> <b>` is more likely a table's header. */
export function rdfSyntaxOf(
  chunks: Iterable<string>,
  name: string | undefined,
  hasTemplates: boolean
): Syntax | undefined {
  const lines = firstStatements(chunks)
  const [first = ''] = lines
  const extension = /\.(nt|ttl)(?:\.gz)?$/i.exec(name ?? '')?.[1]?.toLowerCase()
  const isNamedSo = extension !== undefined && /^(?:$|[<_[(])/.test(first)
  if (!isNamedSo && !DIRECTIVE.test(first) && !(hasTemplates ? isTriple(first) : NODE.test(first))) return undefined
  if (extension === 'nt' && !DIRECTIVE.test(first)) return 'N-Triples'
  if (extension === 'ttl' || lines.some(needsTurtle)) return 'Turtle'
  return lines.filter(isTriple).length * 2 > lines.length ? 'N-Triples' : 'Turtle'
}

function parserFor(format: Syntax): N3.Parser {
  // Loaded here so that a table doesn't pay for it.
  const { DataFactory, Parser } = createRequire(import.meta.url)('n3') as typeof N3
  let unnamed = 0
  const factory = {
    ...DataFactory,
    // The library counts these across files. No label in a file starts with a hyphen.
    blankNode: (label?: string) => DataFactory.blankNode(label ?? `-${++unnamed}`),
    // It would also make pt-BR lower case, and so another predicate.
    literal(text: string, tag?: string | N3.NamedNode) {
      const literal = DataFactory.literal(text, tag)
      return typeof tag === 'string' ? Object.defineProperty(literal, 'language', { value: tag }) : literal
    }
  }
  return new Parser({ format, factory, blankNodePrefix: '' })
}

function syntaxFault(format: Syntax, error: unknown): string {
  const cause = messageOf(error).replace(/ on line \d+\.$/, '')
  return `The line is not valid ${format}: ${printable(cause.slice(0, MESSAGE_CHARACTERS))}.`
}

/** A line at a time, so that a bad one costs no other. */
function* readNTriples(chunks: Iterable<string>, triples: Triples): Rows {
  const parser = parserFor('N-Triples')
  for (const { number: line, text } of splitLines(chunks)) {
    if (text === undefined) yield tooLong(line)
    if (text === undefined || REMARK.test(text)) continue
    let quads: N3.Quad[] = []
    try {
      quads = parser.parse(`${text.trim()}\n`)
    } catch (error) {
      yield { line, cause: syntaxFault('N-Triples', error) }
    }
    for (const quad of quads) yield triples.rowOf(quad, line)
  }
}

/** The parser takes a stream, and deals with each chunk before `emit` returns. */
function* readTurtle(chunks: Iterable<string>, triples: Triples): Rows {
  const stream = new EventEmitter()
  const rows: (Row | RowFailure)[] = []
  const state = { line: 1, unread: 0, stopped: false }
  function stop(line: number, fault: string): void {
    if (!state.stopped) rows.push({ line, cause: `${fault} The rest of the file was not read.` })
    state.stopped = true
  }
  const listeners: Listeners = {
    onToken: ({ line }) => Object.assign(state, { line, unread: 0 }),
    onQuad(error, quad) {
      if (error) stop(error.context?.line ?? state.line, syntaxFault('Turtle', error))
      else if (quad && !state.stopped) rows.push(triples.rowOf(quad, state.line))
    }
  }
  // The library's published types know neither this form of the call, nor that any emitter will do.
  parserFor('Turtle').parse(stream as never, listeners as never)
  function feed(event: 'data' | 'end', chunk?: string): void {
    try {
      stream.emit(event, chunk)
    } catch {
      // The parser throws on a few faults that it ought to report, such as a prefix whose IRI can't be resolved.
      stop(state.line, 'The line is not valid Turtle.')
    }
  }
  for (const chunk of chunks) {
    state.unread += chunk.length
    feed('data', chunk)
    if (state.unread > LIMITS.importTokenCharacters)
      stop(state.line, 'A term that starts here or below is never closed.')
    yield* rows.splice(0)
    if (state.stopped) return
  }
  feed('end')
  yield* rows
}

export function readRdf(text: () => Iterable<string>, syntax: Syntax, onNote: OnNote): Sheet {
  // Other line endings make no other file.
  const triples = new Triples(() => {
    const hash = createHash('sha256')
    for (const chunk of text()) hash.update(chunk.replace(/[\r\n]+/g, ''))
    return hash.digest('hex').slice(0, MARK_DIGITS)
  })
  function* rows(): Rows {
    yield* (syntax === 'Turtle' ? readTurtle : readNTriples)(text(), triples)
    if (triples.note) onNote(triples.note)
  }
  return { format: 'rdf', rows: rows() }
}
