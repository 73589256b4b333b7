/** The templates of one import, checked against each other. */
import { EpistemeError } from '../errors.js'
import { SETTING_PREFIX } from '../governance/settings.js'
import { parseConfidence, parseTime } from './details.js'
import type { Columns } from './row.js'
import { Template } from './template.js'
import { quoted, type ValueOptions } from './value.js'

export interface TemplateOptions extends ValueOptions {
  readonly subject?: string
  /** Several make several claims a row, each with the `object` in its place. */
  readonly predicate?: string | readonly string[]
  readonly object?: string | readonly string[]
  /** Makes a claim of each column that no template uses. */
  readonly wide?: boolean
  readonly signer?: string
  readonly time?: string
  readonly confidence?: string
  /** Whether `couldMake` will be asked. */
  readonly prune?: boolean
}

export interface Pair {
  readonly predicate: Template
  readonly object: Template
}

const usage = (message: string): EpistemeError => new EpistemeError('usage', message)
const optional = (flag: string, source: string | undefined): Template | undefined =>
  source === undefined ? undefined : new Template(flag, source)

function pairsIn({ predicate = [], object = [], wide }: TemplateOptions): Pair[] {
  const [predicates, objects] = [[predicate].flat(), [object].flat()]
  const count = Math.max(predicates.length, objects.length, wide ? 0 : 1)
  if ((wide || count > 1) && predicates.length !== objects.length)
    throw usage(`With ${wide ? '--wide' : 'several claims a row'}, each --predicate needs an --object of its own.`)
  return Array.from({ length: count }, (_, index) => ({
    predicate: new Template('--predicate', predicates[index] ?? '{predicate}'),
    object: new Template('--object', objects[index] ?? '{object}')
  }))
}

export class Templates {
  readonly subject: Template
  readonly pairs: readonly Pair[]
  readonly signer: Template | undefined
  readonly time: Template | undefined
  readonly confidence: Template | undefined
  /** Those that the file must have. */
  readonly columns: readonly string[]
  /** The predicates that a wide table has as columns, or that triples use. They are learnt as the file is read. */
  private readonly predicates = new Set<string>()
  /** Set for triples, whose `{predicate}` would otherwise cover all that a key has ever said. */
  onlyKnownPredicates = false

  constructor(private readonly options: TemplateOptions) {
    this.subject = new Template('--subject', options.subject ?? '{subject}')
    this.pairs = pairsIn(options)
    this.signer = optional('--signer', options.signer)
    this.time = optional('--time', options.time)
    this.confidence = optional('--confidence', options.confidence)
    if (options.signer?.trim() === '') throw usage("--signer is empty. Name a column, as in '{Site}'.")
    const paired = this.pairs.flatMap(({ predicate, object }) => [predicate, object])
    const all = [this.subject, ...paired, this.signer, this.time, this.confidence]
    this.columns = [...new Set(all.flatMap((one) => one?.columns ?? []))]
    if (this.columns.length === 0)
      throw usage("No template names a column. Put one in braces, as in --subject '{Country}'.")
  }

  /** A fixed predicate is often a column's name, but any other fixed text that is one has lost its braces. */
  checkFixedTexts(columns: Columns): void {
    const { subject, pairs, signer, time, confidence } = this
    const all = [subject, ...pairs.map(({ object }) => object), signer, time, confidence]
    const bare = all.find((one) => one && !one.columns[0] && columns.has(one.source))
    if (bare) throw usage(`${bare.flag} would be the same text in every row. Use ${quoted(`{${bare.source}}`)}.`)
    if (time?.columns.length === 0) parseTime(time.source)
    if (confidence?.columns.length === 0) parseConfidence(confidence.source, this.options)
  }

  learn(predicate: string): void {
    if (this.options.prune) this.predicates.add(predicate)
  }

  /** Whether some row could be about this fact. A setting is not, unless `--subject` says so outright. */
  couldMake(subject: string, predicate: string): boolean {
    if (subject.startsWith(SETTING_PREFIX) && !this.subject.source.startsWith(SETTING_PREFIX)) return false
    if (!this.subject.couldGive(subject)) return false
    if (this.predicates.has(predicate)) return true
    return !this.onlyKnownPredicates && this.pairs.some((pair) => pair.predicate.couldGive(predicate))
  }
}
