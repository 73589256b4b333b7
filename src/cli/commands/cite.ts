/** Citing an answer, and checking a citation. */
import { statSync } from 'node:fs'
import { type Command, InvalidArgumentError, Option } from 'commander'
import type { CheckedCitation } from '../../citation/index.js'
import { EpistemeError, messageOf } from '../../errors.js'
import { readTextFile, writeFileAtomically } from '../../files.js'
import { counted, showName } from '../../text.js'
import { readerFor } from '../connect.js'
import { nodeCommand, normalName } from '../parsing/options.js'
import { type SelectionFlags, selectionFrom, withJudging, withKnownAt } from '../parsing/selection.js'
import { factTable, shellWord, showAnswer, showFactName } from '../printing/facts.js'
import { humanise, nameOf, note, print, report, showTime } from '../printing/output.js'

interface Flags extends SelectionFlags {
  readonly out?: string
  readonly check?: string
  readonly fingerprint?: string
  readonly checksum?: string
  readonly carriedOver?: string
}

const CITING_FLAGS = ['out', 'lens', 'by', 'asOf', 'knownAt']

const UNPROVED: Record<CheckedCitation['unproved'][number], string> = {
  completeness:
    'that nothing was left out. A rival, a correction or a ruling that is not\n    in the file could change the answer. Only a node that you trust can tell.',
  charter:
    "that this is the cluster's charter. Get its fingerprint from someone\n    you trust, and give it with --fingerprint.",
  pins: "that the outcomes carried over from earlier charters are the charter's.\n    Give the cluster's file of them with --carried-over."
}

const showMoment = (time: number): string =>
  Number.isNaN(new Date(time).getTime()) ? `${time}` : `${showTime(time)} UTC`

function headline({ fact, question: { lens, by, as_of: asOf, known_at: knownAt } }: CheckedCitation): string {
  const terms = [
    `${lens} lens`,
    ...(by ? [`only claims signed by ${by.map(nameOf).join(' or ')}`] : []),
    ...(asOf === undefined ? [] : [`as of ${showMoment(asOf)}`]),
    ...(knownAt === undefined ? [] : [`as known at ${showMoment(knownAt)}`]),
    ...(fact.contested ? ['contested'] : [])
  ]
  return `${showFactName(fact)} = ${showAnswer(fact.value, fact.values)} (${terms.join(', ')})`
}

async function describeCheck(checked: CheckedCitation): Promise<string> {
  const { fact, records, charter, reported, checksum, unproved } = checked
  const hidden = reported.hidden_claims > 0 ? `, and quarantine hid ${reported.hidden_claims}` : ''
  return [
    `The citation holds: ${headline(checked)}`,
    await factTable([fact], true),
    humanise(fact.claims[0]?.why ?? ''),
    '',
    `Verified ${counted(records, 'signature')}, and worked the answer out again from those records.`,
    `Cluster      ${showName(charter.name)} (${charter.model})`,
    `Fingerprint  ${charter.fingerprint}`,
    `Checksum     ${checksum}`,
    `The node said, unsigned, at ${showMoment(reported.time)}:`,
    `  ${counted(reported.competing_claims, 'claim')} competed${hidden}. The file has ${fact.claim_count}.`,
    '',
    "It can't prove:",
    ...unproved.map((what) => `  - ${UNPROVED[what]}`)
  ].join('\n')
}

async function readCitation(file: string): Promise<string> {
  const { MOST_CITATION_BYTES } = await import('../../citation/file.js')
  const demandFits = (bytes: number): void => {
    if (bytes > MOST_CITATION_BYTES)
      throw new EpistemeError('bad_citation', `This is not a citation: none is over ${MOST_CITATION_BYTES >> 20} MiB.`)
  }
  if (file !== '-') {
    demandFits(statSync(file, { throwIfNoEntry: false })?.size ?? 0)
    return readTextFile(file, 'citation')
  }
  let text = ''
  for await (const chunk of process.stdin.setEncoding('utf8')) demandFits((text += String(chunk)).length)
  return text.replace(/^\ufeff/, '')
}

async function check(file: string, flags: Flags): Promise<void> {
  const text = await readCitation(file)
  const { checkCitation } = await import('../../citation/index.js')
  const { readCarriedOver } = await import('../../config/carried-over.js')
  const carriedOver = flags.carriedOver === undefined ? undefined : readCarriedOver(flags.carriedOver).outcomes
  const checked = await checkCitation(text, { ...flags, carriedOver })
  await report(flags, checked, () => describeCheck(checked))
}

function save(file: string, text: string): void {
  try {
    // The rename would replace a device or a pipe, and not write to it.
    if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) throw new Error('it is not an ordinary file')
    writeFileAtomically(file, text)
  } catch (error) {
    throw new EpistemeError('bad_file', `The citation can't be written to ${file}: ${messageOf(error)}`)
  }
}

async function write(subject: string, predicate: string, flags: Flags): Promise<void> {
  const { checkCitation, citationText, cite } = await import('../../citation/index.js')
  const reader = await readerFor(flags)
  const citation = await cite(reader, subject, predicate, await selectionFrom(reader, flags))
  // Better that the author hears of a fault now than the reader later.
  const checked = await checkCitation(citation)
  if (checked.fact.subject !== subject || checked.fact.predicate !== predicate)
    throw new EpistemeError('bad_reply', 'The node sent the citation of another fact. Try another node.')
  const { out } = flags
  if (out !== undefined) save(out, citationText(citation))
  if (flags.json) return report(flags, citation, () => '')
  if (out === undefined) print(citationText(citation).trimEnd())
  const tell = out === undefined ? note : print
  tell(`Cited ${headline(checked)}, with ${counted(checked.records, 'signed record')}.`)
  tell(`Checksum ${checked.checksum}`)
  tell(`Anyone can check it, with no node: episteme cite --check ${out === undefined ? 'FILE' : shellWord(out)}`)
}

function run(subject: string | undefined, predicate: string | undefined, flags: Flags): Promise<void> {
  const isForCheck = (flags.fingerprint ?? flags.checksum ?? flags.carriedOver) !== undefined
  if (flags.check !== undefined && subject === undefined) return check(flags.check, flags)
  if (flags.check === undefined && subject && predicate && !isForCheck)
    return write(normalName(subject), normalName(predicate), flags)
  const cause = isForCheck ? '--fingerprint, --checksum and --carried-over go with --check alone. ' : ''
  throw new EpistemeError('usage', `${cause}Give either a subject and a predicate to cite, or --check FILE.`)
}

function digest(text: string): string {
  if (/^[0-9a-f]{64}$/i.test(text)) return text.toLowerCase()
  throw new InvalidArgumentError('It must be 64 hex digits.')
}

export function addCiteCommand(program: Command): void {
  const command = nodeCommand(
    program,
    'cite [subject] [predicate]',
    'write the signed records behind an answer, or check such a file',
    'cite ABW capital --out capital.json',
    'cite --check capital.json'
  ).optionsGroup('Citing:')
  withKnownAt(withJudging(command))
    .option('--out <file>', 'where to write the citation (default: standard output)')
    .optionsGroup('Checking, with no node:')
    .addOption(new Option('--check <file>', 'the citation to check; - is standard input').conflicts(CITING_FLAGS))
    .option('--fingerprint <hex>', "demand this charter, as the cluster's own nodes give it", digest)
    .option('--checksum <hex>', 'demand this very citation, as its author quoted it', digest)
    .option('--carried-over <file>', "the cluster's carried-over file, if the check asks for it")
    .action(run)
}
