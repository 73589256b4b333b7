/** TrustRanks, and letting writers in. */
import { type Command, Option } from 'commander'
import type { Client } from '../../client/client.js'
import type { Reply } from '../../contract/replies.js'
import { EpistemeError } from '../../errors.js'
import { counted, shortId } from '../../text.js'
import { clientFor, readerFor, resolveKey } from '../connect.js'
import { type ConsentFlags, mayRule, withConsent } from '../consent.js'
import { fraction, signingCommand, type SigningOptions } from '../parsing/options.js'
import { reportWritten } from '../printing/describe.js'
import { nameOf, report, showTime, table } from '../printing/output.js'

interface Flags extends SigningOptions, ConsentFlags {
  readonly reason: string
  readonly rank?: number
  readonly admit?: boolean
  readonly waiting?: boolean
  readonly earn?: boolean
}

async function showRanks(typedKey: string | undefined, flags: SigningOptions): Promise<void> {
  const reader = await readerFor(flags)
  const agent = typedKey && (await resolveKey(reader, typedKey))
  const ranks: Reply<'ranks'>['ranks'] = []
  for await (const page of reader.pages<Reply<'ranks'>>('v1/ranks', { agent, limit: 1000 })) ranks.push(...page.ranks)
  await report(flags, { ranks }, async () => {
    const rows = ranks
      .toSorted((a, b) => b.rank - a.rank)
      .map(({ agent, rank, ruling }) => [nameOf(agent), rank, ruling ? shortId(ruling) : 'default'])
    const others = agent ? [] : [['anyone else', (await reader.governance()).default_trust_rank, 'default']]
    return table([['KEY', 'RANK', 'RULING'], ...rows, ...others])
  })
}

async function showWaiting(flags: Flags): Promise<void> {
  const reply = await (await readerFor(flags)).waiting()
  await report(flags, reply, async () => {
    if (reply.count === 0) return 'No unranked key has tried to write to this node.'
    const rows = reply.waiting.map(({ key, pending, refused, time }) => [nameOf(key), pending, refused, showTime(time)])
    const rest = reply.count > rows.length ? [`And ${counted(reply.count - rows.length, 'earlier key')}.`] : []
    return [
      await table([['KEY', 'PENDING', 'REFUSED', 'LAST (UTC)'], ...rows]),
      ...rest,
      'To let one in: episteme trust KEY --admit'
    ].join('\n')
  })
}

/** A promotion lets in what locks kept out. Where there are none it has always been issued without a question. */
async function mayRank(client: Client, agent: string, rank: number, flags: Flags): Promise<boolean> {
  const isLocked = async (): Promise<boolean> =>
    (await client.governance()).edition === 2 && !(await client.locks({ limit: 1 }).next()).done
  if (!flags.dryRun && !(await isLocked())) return true
  const preview = () => client.preview([{ kind: 'trust', agent, rank }])
  return mayRule(flags, preview, (plan) => plan.changed_under_locks > 0)
}

async function admit(client: Client, agent: string, flags: Flags): Promise<void> {
  const { ranks } = await client.connection.get<Reply<'ranks'>>('v1/ranks', { agent })
  const { ruling, rank } = ranks[0] as Reply<'ranks'>['ranks'][number]
  if (ruling)
    return reportWritten(flags, { id: ruling, outcome: 'duplicate' }, `${nameOf(agent)} is ranked, at ${rank}`)
  if (flags.dryRun)
    return report(flags, { agent, rank }, () => `This admits ${nameOf(agent)} at the default rank, ${rank}.`)
  await reportWritten(
    flags,
    await client.trust(agent, rank, `admitted: ${flags.reason}`),
    `Admitted ${nameOf(agent)} at rank ${rank}`
  )
}

/** A key that only waits has signed no stored record, so the node can't complete it from its start. */
async function resolveAgent(client: Client, typed: string): Promise<string> {
  return resolveKey(client, typed).catch(async (error: unknown) => {
    const { waiting = [] } = /^[0-9a-f]{6,}$/i.test(typed) ? await client.waiting().catch(() => ({ waiting: [] })) : {}
    const [match, other] = waiting.filter(({ key }) => key.startsWith(typed.toLowerCase()))
    if (other) throw new EpistemeError('ambiguous', `Several keys that wait start with ${typed}. Give all 64 digits.`)
    if (!match) throw error
    return match.key
  })
}

async function trust(typedKey: string | undefined, given: number | undefined, flags: Flags): Promise<void> {
  const rank = given ?? flags.rank
  if (flags.waiting && typedKey !== undefined) throw new EpistemeError('usage', '--waiting takes no key.')
  if (flags.earn && typedKey !== undefined) throw new EpistemeError('usage', '--earn takes no key: it weighs them all.')
  if (flags.earn) return (await import('./earn.js')).earn(flags)
  if (flags.waiting) return showWaiting(flags)
  if (rank === undefined && !flags.admit) return showRanks(typedKey, flags)
  if (typedKey === undefined)
    throw new EpistemeError('usage', `Name the key: episteme trust bob ${flags.admit ? '--admit' : '0.8'}`)
  if (rank !== undefined && flags.admit)
    throw new EpistemeError('usage', 'Give a rank or --admit. Any rank admits a key too.')
  const client = await clientFor(flags, 'stewards', 'operators')
  const agent = await resolveAgent(client, typedKey)
  if (rank === undefined) return admit(client, agent, flags)
  if (await mayRank(client, agent, rank, flags))
    await reportWritten(flags, await client.trust(agent, rank, flags.reason), `Ranked ${nameOf(agent)} at ${rank}`)
}

export function addTrustCommand(program: Command): void {
  const examples = [
    'trust',
    'trust bob 0.8 --reason "good record"',
    'trust --earn --dry-run',
    'trust --waiting',
    'trust carol --admit'
  ]
  withConsent(
    signingCommand(program, 'trust', 'list TrustRanks, show one, or set one (stewards, operators)', ...examples)
  )
    .argument('[key]', 'whose rank')
    .argument('[rank]', 'the new rank, from 0 to 1', fraction)
    .option('--rank <rank>', 'the new rank, if not given after the key', fraction)
    .option('--reason <text>', 'why', 'no reason given')
    .option('--admit', 'let the key write where writers are ranked, at the default rank')
    .addOption(new Option('--waiting', 'list the unranked keys that have tried to write').conflicts(['admit', 'rank']))
    .addOption(
      new Option('--earn', 'rank every key by how its claims fare against the others').conflicts([
        'admit',
        'rank',
        'waiting',
        'reason'
      ])
    )
    .action(trust)
}
