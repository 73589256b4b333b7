/** Publishing a file's rows as claims. */
import { once } from 'node:events'
import { type Command, InvalidArgumentError, Option } from 'commander'
import { using } from '../../closing.js'
import { showValue } from '../../contract/words.js'
import { EpistemeError } from '../../errors.js'
import type { ReadOptions } from '../../import/claims.js'
import type { MappedRow } from '../../import/mapping.js'
import type { PublishOptions, RowResult } from '../../import/publish.js'
import type { RowFailure } from '../../import/row.js'
import { DECIMAL_MARKS, VALUE_TYPES } from '../../import/value.js'
import { LIMITS } from '../../limits.js'
import { counted, showName } from '../../text.js'
import { readerFor, signerFor } from '../connect.js'
import { signingCommand, type SigningOptions } from '../parsing/options.js'
import { humanise, note, print, report } from '../printing/output.js'
import { hiddenCharacterWarning } from '../printing/warnings.js'

interface ImportFlags extends SigningOptions, ReadOptions, PublishOptions {
  readonly dryRun?: boolean
}

type Rows = (onNote: (text: string) => void) => Iterable<MappedRow | RowFailure>

const LOGGED_PROGRESS_MS = 2000
const CLEAR_LINE = '\r\u001b[K'

const describeFailure = ({ line, cause }: RowFailure): string => `line ${line}: ${cause}`

function provenanceOf({ signer, source }: MappedRow): string {
  const by = signer === undefined ? '' : `  by ${showName(signer)}`
  return source === undefined || source === signer ? by : `${by}  from ${showName(source)}`
}

/** Counts the rows, and keeps standard error up to date: in place on a terminal, and else a line now and then. */
class Progress {
  readonly counts = { asserted: 0, superseded: 0, unchanged: 0, failed: 0 }
  private readonly noted = new Set<string>()
  private rows = 0
  private loggedAt = performance.now()

  get summary(): string {
    const parts = Object.entries(this.counts).map(([outcome, count]) => `${count.toLocaleString('en-US')} ${outcome}`)
    return `${counted(this.rows, 'row')}: ${parts.join(', ')}`
  }

  /** A file may be read twice, but what is said of it is said once. */
  note(text: string): void {
    if (this.noted.has(text)) return
    this.noted.add(text)
    this.clear()
    note(text)
  }

  add(results: readonly RowResult[]): void {
    this.rows += results.length
    for (const result of results) {
      if ('outcome' in result) this.counts[result.outcome]++
      else if (++this.counts.failed <= LIMITS.importShownFailures) this.note(humanise(describeFailure(result)))
      else this.note('More rows failed than are shown. --dry-run lists all the faults of the file.')
    }
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE + this.summary)
    else if (performance.now() - this.loggedAt >= LOGGED_PROGRESS_MS) {
      note(this.summary)
      this.loggedAt = performance.now()
    }
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE)
  }
}

/** Warns once for each template, as what one cell has, its whole column often has. */
function* warningOfHiddenCharacters(rows: ReturnType<Rows>, onNote: (text: string) => void): ReturnType<Rows> {
  const unwarned = new Set(['subject', 'predicate', 'object'] as const)
  for (const row of rows) {
    for (const field of unwarned) {
      const warning = 'cause' in row ? undefined : hiddenCharacterWarning(field, row[field])
      if (!warning) continue
      onNote(`${warning} That is on line ${row.line}; later ${field}s are not checked.`)
      unwarned.delete(field)
    }
    yield row
  }
}

/** Returns how many rows failed. */
async function publish(rows: Rows, flags: ImportFlags): Promise<number> {
  const { publishClaims } = await import('../../import/publish.js')
  const [node, signer] = [await readerFor(flags), await signerFor(flags)]
  const progress = new Progress()
  const onNote = (text: string): void => progress.note(text)
  try {
    const onResults = (results: readonly RowResult[]): void => progress.add(results)
    await publishClaims({ node, signer, options: flags, rows: () => rows(onNote), onNote, onResults })
  } catch (error) {
    const { asserted, superseded } = progress.counts
    if (asserted + superseded > 0) onNote(`Stopped after ${progress.summary}. It is safe to import the file again.`)
    throw error
  }
  progress.clear()
  await report(flags, progress.counts, () => `${progress.summary}.`)
  return progress.counts.failed
}

/** Prints as it reads, so that a file of any size can be tried. Returns how many rows failed. */
async function preview(rows: Rows, { json, update }: ImportFlags): Promise<number> {
  const { AllFacts, contradiction } = await import('../../import/repeats.js')
  const facts = update ? new AllFacts() : undefined
  let [claims, failed] = [0, 0]
  for (const read of rows(note)) {
    const earlier = 'cause' in read ? undefined : facts?.check(read)
    const row = earlier && !earlier.sameValue ? contradiction(read.line, earlier.line) : read
    if ('cause' in row) {
      failed++
      note(describeFailure(row))
      continue
    }
    if (json) print((claims === 0 ? '{"claims":[' : ',') + JSON.stringify(row))
    else print(`${showName(row.subject)}  ${showName(row.predicate)} = ${showValue(row.object)}${provenanceOf(row)}`)
    claims++
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain')
  }
  if (json) print(`${claims === 0 ? '{"claims":[' : ''}],"failed":${failed}}`)
  note(`${counted(claims, 'claim')} and ${counted(failed, 'failed row')}. Nothing was published.`)
  return failed
}

async function importFile(path: string, flags: ImportFlags): Promise<void> {
  if (flags.admit && flags.signer === undefined)
    throw new EpistemeError('usage', '--admit goes with --signer. For one key: episteme trust KEY --admit')
  const [{ openInput }, { readClaims }] = await Promise.all([
    import('../../import/file.js'),
    import('../../import/claims.js')
  ])
  await using(await openInput(path), async (file) => {
    const rows: Rows = (onNote) => warningOfHiddenCharacters(readClaims(file, flags, onNote), onNote)
    const failed = await (flags.dryRun ? preview : publish)(rows, flags)
    if (failed > 0) process.exitCode = 1
  })
}

function delimiter(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t'
  if (/^[^"\r\n]+$/.test(text)) return text
  throw new InvalidArgumentError('It must be a character such as ; or the word tab, and not a quote.')
}

export function addImportCommand(program: Command): void {
  signingCommand(
    program,
    'import <file>',
    'publish a claim for each row of a CSV, TSV, JSON or JSON Lines file',
    'import facts.csv --dry-run',
    "import population.csv --subject '{Country Code}' --predicate 'population/{Year}' --object '{Value}' --update"
  )
    .optionsGroup('Reading the file (- is standard input):')
    .option('--subject <template>', 'text with column names in braces (default: {subject})')
    .option('--predicate <template>', 'likewise (default: {predicate})')
    .option('--object <template>', 'likewise (default: {object})')
    .addOption(new Option('--type <type>', "the values' type (default: auto)").choices(VALUE_TYPES))
    .addOption(new Option('--decimal <mark>', 'the decimal mark, for numbers such as 1,234').choices(DECIMAL_MARKS))
    .option('--skip-empty', 'pass over rows that have no value')
    .option('--encoding <name>', "the file's encoding, if it can't be told")
    .option('--delimiter <character>', "what separates cells, if it can't be told", delimiter)
    .optionsGroup('Publishing:')
    .option('--dry-run', 'print the claims instead; needs no node')
    .option('--source <template>', 'where the claims come from; may name columns')
    .option('--signer <template>', 'sign each row with a key derived from this key and that text, as in {Site}')
    .option('--admit', 'where writers are ranked, admit the keys of --signer (stewards, operators)')
    .option('--update', "supersede this key's claim where the value has changed")
    .option('--reason <text>', 'why, with --update')
    .addOption(
      new Option('--supersede-as <type>', 'the type of correction, with --update (default: invalidate)').choices([
        'invalidate',
        'temporal',
        'refinement'
      ])
    )
    .option('--pace', "take as long as it needs to stay under the node's flood detector")
    .action(importFile)
}
