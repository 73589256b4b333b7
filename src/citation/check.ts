/** Works a citation's answer out again. The rules are a node's own, in a replica that holds just the cited records. */
import { hash } from 'node:crypto'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { using } from '../closing.js'
import { answerIn, type Citation, checksumOf } from '../contract/citation.js'
import type { Fact } from '../contract/replies.js'
import { showValue } from '../contract/words.js'
import { type Charter, charterFromSummary, type PinnedOutcome } from '../governance/charter.js'
import type { Receipt } from '../ingest/receipt.js'
import { inlineVerifier } from '../ingest/verifier.js'
import { Answers } from '../query/answers.js'
import { fromJson } from '../record/json.js'
import { Replica } from '../replica.js'
import { silentLogger, systemClock } from '../runtime.js'
import { DataFolder } from '../store/disk/data-folder.js'
import { AGAIN, type CitationFile, parseCitation, shapeOf, unsound } from './file.js'

/** What the reader knows from elsewhere than the file. */
export interface Expectations {
  /** The fingerprint of the cluster's charter. */
  readonly fingerprint?: string
  /** The citation's checksum, as its author quoted it. */
  readonly checksum?: string
  /** All of the charter's carried-over outcomes, for a citation that holds only some. */
  readonly carriedOver?: Readonly<Record<string, PinnedOutcome>>
}

export interface CheckedCitation extends Pick<Citation, 'question' | 'reported' | 'charter' | 'checksum'> {
  /** As worked out from the file, with why each claim wins or loses. */
  readonly fact: Fact
  /** How many records there are. Each has a good signature, and is admitted under the charter. */
  readonly records: number
  /** What the check can't show: that nothing was left out, that the charter is the cluster's, that the pins are its. */
  readonly unproved: ('completeness' | 'charter' | 'pins')[]
}

function charterOf({ charter: stated, pins }: CitationFile, expected: Expectations): Charter {
  const { fingerprint, ...settings } = stated
  const charter = charterFromSummary(settings, new Map(Object.entries(expected.carriedOver ?? pins)))
  const summary = { ...charter.summary, carried_over: settings.carried_over }
  const isAltered =
    hash('sha256', JSON.stringify(summary), 'hex') !== fingerprint ||
    !isDeepStrictEqual(summary, settings) ||
    (settings.carried_over === null && Object.keys(pins).length > 0)
  if (isAltered) throw unsound(`its charter does not match the charter's fingerprint. ${AGAIN}`)
  if (expected.fingerprint !== undefined && expected.fingerprint !== fingerprint)
    throw unsound(`its charter has the fingerprint "${fingerprint}", which is not the one that you gave.`)

  const hasAllPins = charter.fingerprint === fingerprint
  if (expected.carriedOver && !hasAllPins)
    throw unsound("the carried-over outcomes that you gave are not its charter's. Get that file from the cluster.")
  if (expected.fingerprint !== undefined && !hasAllPins)
    throw unsound(
      "its pins are not all of the charter's, so the fingerprint can't vouch for them. Add the cluster's file of them with --carried-over."
    )
  const forged = Object.keys(pins).find((id) => charter.carriedOver.get(id) !== pins[id])
  if (forged) throw unsound(`it pins ${forged}, and the charter does not pin it so. ${AGAIN}`)
  return charter
}

async function withEmptyReplica<T>(charter: Charter, now: number, use: (replica: Replica) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'episteme-citation-'))
  const parts = { charter, verifier: inlineVerifier, random: Math.random, log: silentLogger }
  const clock = { ...systemClock, now: () => now }
  try {
    return await using(DataFolder.open(folder, { create: true }).mount(), async (volume) =>
      using(await Replica.open({ ...parts, clock, volume }), use)
    )
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

function demandAdmitted(receipts: readonly Receipt[]): void {
  // One record that is rejected keeps others waiting, so it is the one to name.
  for (const [at, receipt] of receipts.entries())
    if (receipt.outcome === 'rejected') throw unsound(`record ${at + 1} is refused. ${receipt.message}`)
  const at = receipts.findIndex(({ outcome }) => outcome !== 'admitted')
  const problem = receipts[at]?.outcome === 'duplicate' ? 'is there twice' : 'needs a record that the file lacks'
  if (at >= 0) throw unsound(`record ${at + 1} ${problem}. ${AGAIN}`)
}

function workOut(charter: Charter, { records, question, reported }: CitationFile): Promise<Fact | undefined> {
  // A reader's slow clock must not make the records look dated ahead.
  return withEmptyReplica(charter, Math.max(Date.now(), reported.time), async (replica) => {
    demandAdmitted(await replica.ingest.submitDecoded(records.map(fromJson), { via: 'restore' }))
    const asked = { ...question, claims: true, explain: true }
    return replica.read(async (view) => (await new Answers(view, asked).of(view.fact(question)))?.fact)
  })
}

function demandAnswer({ answer }: CitationFile, fact: Fact | undefined): asserts fact {
  if (!fact) throw unsound(`none of its claims competes for the fact that it names. ${AGAIN}`)
  if (!isDeepStrictEqual(answer.value, fact.value))
    throw unsound(`it says ${showValue(answer.value)}, and its records give ${showValue(fact.value)}. ${AGAIN}`)
  const found = answerIn(fact)
  const fields = Object.keys({ ...found, ...answer }) as (keyof typeof answer)[]
  const wrong = fields.find((field) => !isDeepStrictEqual(answer[field], found[field]))
  if (wrong) throw unsound(`the "${wrong}" of its answer is not what its records give. ${AGAIN}`)
}

/** Takes a citation, or its text. It needs no node, and throws `bad_citation` unless the citation holds. */
export async function checkCitation(
  citation: Citation | string,
  expected: Expectations = {}
): Promise<CheckedCitation> {
  const json = parseCitation(typeof citation === 'string' ? citation : JSON.stringify(citation))
  const file = shapeOf(json)
  const { question, reported, checksum } = file
  const charter = charterOf(file, expected)
  const fact = await workOut(charter, file)
  demandAnswer(file, fact)
  // Last, since each check before it can say more of what was changed.
  if (checksumOf(json as object) !== checksum) throw unsound(`it was changed after it was made. ${AGAIN}`)
  if (expected.checksum !== undefined && expected.checksum !== checksum)
    throw unsound(`its checksum is "${checksum}", which is not the one that you gave.`)

  const unproved: CheckedCitation['unproved'] = ['completeness']
  if (expected.fingerprint === undefined) unproved.push('charter')
  if (charter.fingerprint !== file.charter.fingerprint) unproved.push('pins')
  return { question, fact, records: file.records.length, reported, charter: file.charter, checksum, unproved }
}
