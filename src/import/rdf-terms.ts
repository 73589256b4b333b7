/** What a triple's terms become: names, references and values. */
import type { Literal, Quad, Term } from 'n3'
import type { Value } from '../record/schema.js'
import { counted } from '../text.js'
import { type Cell, Columns, listed, type Row, type RowFailure } from './row.js'
import { parseJsonNumber } from './value.js'

const COLUMNS = new Columns(['subject', 'predicate', 'object'])
/** How `get --format ntriples` writes a name that is no IRI. */
const NAME_IRI = 'urn:episteme:'
const XSD = 'http://www.w3.org/2001/XMLSchema#'
const INTEGER_TYPE = /^(?:(?:non)?(?:positive|negative))?integer$|^(?:unsigned)?(?:long|int|short|byte)$/i
const INTEGER = /^[-+]?\d+$/
const DECIMAL = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i
const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false]
])
const NAMED_DATATYPES = 100

function nameOf(iri: string): string {
  if (!iri.startsWith(NAME_IRI) || iri === NAME_IRI) return iri
  try {
    return decodeURIComponent(iri.slice(NAME_IRI.length))
  } catch {
    return iri
  }
}

/** The text itself where a number would not be exact. Undefined for a type that no value has. */
function typedValue(text: string, type: string): Value | undefined {
  if (type === 'boolean') return BOOLEANS.get(text) ?? text
  if (INTEGER_TYPE.test(type)) return INTEGER.test(text) ? parseJsonNumber(text) : text
  if (type !== 'decimal' && type !== 'double' && type !== 'float') return undefined
  if (!DECIMAL.test(text)) return text
  const number = String(Number(text)) === text ? Number(text) : parseJsonNumber(text.replace(/\.(?!\d)/, ''))
  return typeof number === 'number' ? number : text
}

export class Triples {
  private readonly datatypes = new Set<string>()
  private readonly lost = { datatypes: 0, inexact: 0, directions: 0 }
  private mark: string | undefined

  /** `fileMark` tells this file from others. It is asked for at the first blank node. */
  constructor(private readonly fileMark: () => string) {}

  rowOf({ subject, predicate, object }: Quad, line: number): Row | RowFailure {
    if ([subject, object].some(({ termType }) => (termType as string) === 'Quad'))
      return { line, cause: "A triple can't be a subject or a value here. Give it a name of its own." }
    const language = object.termType === 'Literal' && object.language ? `@${object.language}` : ''
    const cells: Cell[] = [
      { text: this.name(subject) },
      { text: nameOf(predicate.value) + language },
      this.cell(object)
    ]
    return { line, columns: COLUMNS, exact: true, cell: (index) => cells[index] }
  }

  get note(): string | undefined {
    const { datatypes, inexact, directions } = this.lost
    const losses = [
      datatypes && `the datatype of ${counted(datatypes, 'literal')}, now text (${listed([...this.datatypes])})`,
      inexact &&
        `the type of ${counted(inexact, 'number or boolean', 'numbers or booleans')} that only text holds exactly`,
      directions && `the writing direction of ${counted(directions, 'literal')}`
    ].filter(Boolean)
    return losses.length > 0 ? `Lost on the way in: ${losses.join('; ')}.` : undefined
  }

  private name({ termType, value }: Term): string {
    return termType === 'BlankNode' ? `_:${(this.mark ??= this.fileMark())}/${value}` : nameOf(value)
  }

  private cell(term: Term): Cell {
    if (term.termType === 'Literal') return { text: term.value, value: this.valueOf(term) }
    const ref = this.name(term)
    return { text: ref, value: { ref } }
  }

  private valueOf({ value: text, language, datatype: { value: type } }: Literal): Value {
    if (type.endsWith('#dirLangString')) this.lost.directions++
    if (language || type === `${XSD}string`) return text
    const value = type.startsWith(XSD) ? typedValue(text, type.slice(XSD.length)) : undefined
    if (typeof value === 'string') this.lost.inexact++
    if (value !== undefined) return value
    this.lost.datatypes++
    if (this.datatypes.size < NAMED_DATATYPES) this.datatypes.add(type.replace(XSD, 'xsd:'))
    return text
  }
}
