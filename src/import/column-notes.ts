/** Notices the columns that look mangled or mixed, and makes one note of each. */
import type { Value } from '../record/schema.js'
import { counted } from '../text.js'
import type { Cell } from './row.js'
import { quoted, TYPE_NAMES, typeOf } from './value.js'

/** Text is taken for a stray once there are this many numbers to each. */
const NUMBERS_PER_STRAY = 3
const WATCHED_PREDICATES = 1000
const WATCHED_COLUMNS = 2000

type Sign = readonly [pattern: RegExp, meaning: (text: string, column: string) => string]

const ROUNDED: Sign = [
  /^\d(?:[.,]\d{1,5})?E\+(?:1[1-9]|2[0-2])$/,
  () =>
    'looks like a long code whose digits a spreadsheet has lost. Export the column again as text; --type text only keeps what is left.'
]
const TEXT_SIGNS: readonly Sign[] = [
  ROUNDED,
  [
    /^(?:NULL|null|\(null\)|NaN|nan|None|<NA>|#?N\/A|n\/a|#(?:REF|VALUE|DIV\/0|NUM|NULL)!|#NAME\?|#{4,})$/,
    (text) => `stays text. If it stands for no value, use --null ${quoted(text)}.`
  ],
  [
    /^\d\d?-(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)$/,
    () => 'may be a code or a range that a spreadsheet took for a date. If so, export the column again as text.'
  ],
  [/Ã[\u0080-¿]|â€/, () => 'looks like UTF-8 that was once misread. Export the file again, or check --encoding.']
]
const NAME_SIGNS: readonly Sign[] = [
  ...TEXT_SIGNS,
  [/^-?\d+\.0+$/, (_, column) => `goes into a name with its ".0". To drop that, use --whole ${quoted(column)}.`]
]
const NUMBER_SIGNS: readonly Sign[] = [
  ROUNDED,
  [/^[^e]*[.,]\d*0$/i, () => 'loses its last zero as a number. --type text keeps it; --type number accepts that.']
]
const ANY_NAME_SIGN = new RegExp(NAME_SIGNS.map(([{ source }]) => source).join('|'))
const DIGITS = /^[-+]?\d+(?:\.\d+)?$/

interface Example {
  readonly text: string
  readonly line: number
}

const shown = ({ text, line }: Example): string => `${quoted(text)} on line ${line}`

class Watch {
  private readonly signs = new Map<Sign, Example>()
  private readonly firstOfPredicate = new Map<string, Example & { readonly type: keyof typeof TYPE_NAMES }>()
  private mixture: string | undefined
  private numbers = 0
  private texts = 0
  private numerals = 0
  private firstText: Example | undefined

  lookFor(signs: readonly Sign[], text: string, line: number): void {
    for (const sign of signs) if (sign[0].test(text) && !this.signs.has(sign)) this.signs.set(sign, { text, line })
  }

  count(predicate: string, value: Value, text: string, line: number): void {
    const type = typeOf(value)
    if (type === 'number') this.numbers++
    if (type === 'text') {
      this.texts++
      this.firstText ??= { text, line }
      if (DIGITS.test(text)) this.numerals++
    }
    const first = this.firstOfPredicate.get(predicate)
    if (!first && this.firstOfPredicate.size < WATCHED_PREDICATES)
      this.firstOfPredicate.set(predicate, { type, text, line })
    if (first && first.type !== type)
      this.mixture ??= `${shown(first)} is ${TYPE_NAMES[first.type]}, and ${shown({ text, line })} is ${TYPE_NAMES[type]}.`
  }

  findings(column: string, numeralsAreOdd: boolean): string[] {
    const signs = [...this.signs].map(([[, meaning], example]) => `${shown(example)} ${meaning(example.text, column)}`)
    const types = this.types(numeralsAreOdd)
    return types ? [...signs, types] : signs
  }

  private types(numeralsAreOdd: boolean): string | undefined {
    const { texts, numbers, firstText, mixture } = this
    const advice = '--type text keeps all as written; --type number allows only numbers.'
    const allNumerals = this.numerals === texts && (numbers > 0 || numeralsAreOdd)
    if (!firstText || (!allNumerals && texts * NUMBERS_PER_STRAY > numbers)) return mixture && `${mixture} ${advice}`
    const among = numbers > 0 ? ` among ${counted(numbers, 'number')}` : ''
    return `${counted(texts, 'value')} stayed text${among}, such as ${shown(firstText)}. ${advice}`
  }
}

export class ColumnNotes {
  private readonly watches = new Map<string, Watch>()

  /** A `--type` that the user has chosen settles the doubts about types. */
  constructor(private readonly typeIsChosen: boolean) {}

  seeName(column: string, text: string, line: number): void {
    if (ANY_NAME_SIGN.test(text)) this.watch(column)?.lookFor(NAME_SIGNS, text, line)
  }

  seeValue(column: string, predicate: string, { text, value: typed }: Cell, value: Value, line: number): void {
    const watch = this.watch(column)
    if (typeof value === 'string' || typeof value === 'object') watch?.lookFor(TEXT_SIGNS, text, line)
    if (this.typeIsChosen) return
    if (typeof value === 'number' && typed === undefined) watch?.lookFor(NUMBER_SIGNS, text, line)
    watch?.count(predicate, value, text, line)
  }

  /** In a workbook, a column of numerals that are all stored as text is worth a note too. */
  notes(isWorkbook: boolean): string[] {
    return [...this.watches].flatMap(([column, watch]) => {
      const findings = watch.findings(column, isWorkbook)
      return findings.length > 0 ? `Column ${quoted(column)}: ${findings.join(' ')}` : []
    })
  }

  private watch(column: string): Watch | undefined {
    if (!this.watches.has(column) && this.watches.size < WATCHED_COLUMNS) this.watches.set(column, new Watch())
    return this.watches.get(column)
  }
}
