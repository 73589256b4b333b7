/** Publishing a file's rows as claims. */
import { type Command, InvalidArgumentError, Option } from 'commander'
import { DECIMAL_MARKS, VALUE_TYPES } from '../../import/value.js'
import type { ImportFlags } from '../import/run.js'
import { signingCommand } from '../parsing/options.js'

function delimiter(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t'
  if (/^[^"\r\n]+$/.test(text)) return text
  throw new InvalidArgumentError('It must be a character such as ; or the word tab, and not a quote.')
}

const repeated = (text: string, earlier: string[] | undefined): string[] => [...(earlier ?? []), text]
const names = (text: string): string[] => text.split(',').map((name) => name.trim())

export function addImportCommand(program: Command): void {
  signingCommand(
    program,
    'import <file>',
    'publish the rows of a CSV, TSV, JSON, .xlsx or RDF file as claims',
    'import facts.csv --dry-run',
    "import countries.xlsx --wide --subject '{Code}'",
    "import population.csv --subject '{Country Code}' --predicate 'population/{Year}' --object '{Value}' --update"
  )
    .optionsGroup('Making claims of a row:')
    .option('--subject <template>', 'text with column names in braces (default: {subject})')
    .option('--predicate <template>', 'likewise (default: {predicate})', repeated)
    .option('--object <template>', 'likewise (default: {object}); repeat both for several claims a row', repeated)
    .option('--wide', 'a claim for each column that no template uses')
    .option('--source <template>', 'where the claims come from; may name columns')
    .option('--time <template>', "the claims' date (default: now)")
    .option('--confidence <template>', 'how sure they are, from 0 to 1')
    .option('--signer <template>', 'sign each row with a key derived from this key and that text, as in {Site}')
    .optionsGroup('Reading cells:')
    .addOption(new Option('--type <type>', "the values' type (default: auto)").choices(VALUE_TYPES))
    .addOption(new Option('--decimal <mark>', 'the decimal mark, for numbers such as 1,234').choices(DECIMAL_MARKS))
    .option('--null <text>', 'a further spelling of an empty cell; may be repeated', repeated)
    .option('--skip-empty', 'pass over rows that have no value')
    .option('--whole <column>', 'read 2020.0 as 2020 in that column; may be repeated', repeated)
    .optionsGroup('Reading the file (- is standard input):')
    .option('--columns <a,b,c>', 'the names of the columns, if there is no header', names)
    .option('--sheet <name>', 'the sheet of a workbook')
    .option('--path <a.b>', 'the array inside a JSON object')
    .option('--encoding <name>', "the file's encoding, if it can't be told")
    .option('--delimiter <character>', "what separates cells, if it can't be told", delimiter)
    .addOption(new Option('--quotes <way>', 'whether quotes enclose cells, or are text').choices(['strict', 'literal']))
    .optionsGroup('Publishing:')
    .option('--dry-run', 'print the claims instead or, with --update, what would change')
    .option('--admit', 'where writers are ranked, admit the keys of --signer (stewards, operators)')
    .option('--update', "supersede this key's claim where the value has changed")
    .option('--prune', "with --update, retract this key's claims that the file no longer has")
    .option('-y, --yes', 'do not ask before pruning')
    .option('--reason <text>', 'why, with --update')
    .addOption(
      new Option('--supersede-as <type>', 'the type of correction, with --update (default: invalidate)').choices([
        'invalidate',
        'temporal',
        'refinement'
      ])
    )
    .option('--pace', "take as long as it needs to stay under the node's flood detector")
    .action(async (path: string, flags: ImportFlags) => (await import('../import/run.js')).importFile(path, flags))
}
