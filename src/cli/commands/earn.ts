/** `trust --earn`: the proposal in words, the question, and the rulings. */
import type { Client } from '../../client/client.js'
import type { Reply } from '../../contract/replies.js'
import type { EarnedRank, RankProposal } from '../../earn/propose.js'
import { EpistemeError } from '../../errors.js'
import { counted, shortId, showName } from '../../text.js'
import { clientFor, readerFor } from '../connect.js'
import { type ConsentFlags, demandConsent } from '../consent.js'
import type { SigningOptions } from '../parsing/options.js'
import { nameOf, note, report, table } from '../printing/output.js'

const PREVIEWED_KEYS = 20

type Charter = Reply<'governance'>

/** Anyone can write any source, so it stands beside the key and never in its place. */
function rowsOf(shown: readonly EarnedRank[], all: readonly EarnedRank[]): (string | number)[][] {
  const sources = new Map(all.map(({ agent, source }) => [agent, source]))
  const sourceOf = (key: string): string => showName(sources.get(key) ?? '').replace(/^""$/, '')
  const original = (key: string): string => (sourceOf(key) ? `${shortId(key)} (${sourceOf(key)})` : nameOf(key))
  return shown.map(({ agent, current, rank, right, compared, copies, would_pass: passes }) => [
    ...[nameOf(agent), sourceOf(agent), current, rank, `${right} of ${compared}`],
    ...[copies ? original(copies) : '', passes === undefined ? '' : `up to ${passes}`]
  ])
}

function consequences({ ranks, given, undecided, changed }: RankProposal, charter: Charter): string[] {
  const passing = ranks.filter(({ would_pass: passes }) => passes !== undefined).length
  const advice = charter.writers === 'ranked' ? '' : ' New keys can earn that by agreeing with each other.'
  const counts = `${counted(changed.weighted, 'answer')} would change under the weighted lens, and ${changed.trust.toLocaleString('en-US')} under the trust lens`
  return [
    undecided &&
      "The claims can't tell accurate keys from copies, so all are ranked alike. Protect or lock some true values.",
    given > 0 && `Left alone: ${counted(given, 'key')} whose rank was given.`,
    `${counts}${changed.exact ? '' : ', guards and locks aside'}.`,
    (changed.under_locks ?? 0) > 0 && `Under one of those lenses, ${changed.under_locks} of them are locked.`,
    passing > 0 &&
      `${counted(passing, 'key')} would pass a protection or lock level that is out of reach today.${advice}`
  ].filter((line) => line !== false)
}

async function describe(proposal: RankProposal, charter: Charter, inFull: boolean): Promise<string> {
  const { ranks, facts } = proposal
  if (facts === 0) return 'No rank can be earned yet: no two keys speak of one fact, and no value is known.'
  const changing = ranks.filter(({ changes }) => changes)
  const gainsFirst = (a: EarnedRank, b: EarnedRank): number =>
    (b.would_pass ?? 0) - (a.would_pass ?? 0) || b.compared - a.compared
  const shown = inFull
    ? ranks
    : changing
        .toSorted(gainsFirst)
        .slice(0, PREVIEWED_KEYS)
        .sort((a, b) => b.rank - a.rank)
  const rest = changing.length - shown.length
  const heading = ['KEY', 'SOURCE', 'NOW', 'EARNED', 'RIGHT', 'COPIES', 'WOULD PASS']
  return [
    ...(shown.length > 0 ? [await table([heading, ...rowsOf(shown, ranks)])] : []),
    ...(rest > 0 ? [`And ${counted(rest, 'more key')}. --dry-run lists them all.`] : []),
    `From ${counted(facts, 'fact')}, ${counted(changing.length, 'key')} would get a new ruling.`,
    ...(changing.length > 0 ? consequences(proposal, charter) : [])
  ].join('\n')
}

function refuseWithoutOffice({ publicKey }: Client, { stewards, operators }: Charter): void {
  if (stewards.includes(publicKey) || operators.includes(publicKey)) return
  const refusal = `Not allowed: only a steward or an operator may set ranks, and ${nameOf(publicKey)} is neither.`
  throw new EpistemeError('not_allowed', `${refusal} Choose a key with --key, or see the ranks with --dry-run.`)
}

export async function earn(flags: SigningOptions & ConsentFlags): Promise<void> {
  const client = flags.dryRun ? undefined : await clientFor(flags, 'stewards', 'operators')
  const reader = client ?? (await readerFor(flags))
  const charter = await reader.governance()
  if (client) refuseWithoutOffice(client, charter)
  const proposal = await reader.proposeRanks()
  if (!client || !proposal.ranks.some(({ changes }) => changes))
    return report(flags, { ...proposal, issued: 0, overtaken: [] }, () => describe(proposal, charter, !client))

  if (!flags.yes) await demandConsent(await describe(proposal, charter, false), 'No rank was changed.')
  else if (!flags.json) note(await describe(proposal, charter, false))
  const outcome = await client.issueRanks(proposal)
  await report(flags, { ...proposal, ...outcome }, () => {
    const { issued, overtaken } = outcome
    const left = overtaken.length > 0 ? ` Left alone: ${counted(overtaken.length, 'key')} ranked meanwhile.` : ''
    const hint = charter.default_lens === 'weighted' ? '' : ' To read by them: episteme get --lens weighted'
    return `Issued ${counted(issued, 'ruling')}.${left}${hint}`
  })
}
