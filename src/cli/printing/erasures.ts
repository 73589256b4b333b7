/** What an erasure would take and leave, and how far a purge has come. */
import type { Reply } from '../../contract/replies.js'
import { counted, shortId } from '../../text.js'
import { recordRow, recordTable } from './describe.js'

type Plan = Reply<'erasePlan'>

const SHOWN = 20

async function section(heading: string, { count, first }: Plan['records'], most: number): Promise<string[]> {
  if (count === 0) return []
  const rows = first.slice(0, most).map((shown) => recordRow(shown))
  const rest = count > rows.length ? `\n... and ${counted(count - rows.length, 'more', 'more')}` : ''
  return [`${heading}\n${await recordTable(rows)}${rest}`]
}

export async function describeErasure(plan: Plan, isWhole: boolean): Promise<string> {
  const { records, unknown, erased, mentions, rulings, unadmitted_mentions: waiting } = plan
  const most = isWhole ? Infinity : SHOWN
  const ids = (list: string[]): string =>
    list.slice(0, SHOWN).map(shortId).join(', ') + (list.length > SHOWN ? ', ...' : '')
  const repeating = 'a subject or a value of theirs'
  const targets = new Set(plan.targets.map(({ id }) => id))
  const revives = records.first.some(({ record }) => record?.kind === 'supersede' && !targets.has(record.target))
  return [
    ...(await section(`${counted(records.count, 'record')} will go from every node, for good:`, records, most)),
    ...(unknown.length > 0 ? [`Not admitted by this node, and erased wherever they are: ${ids(unknown)}`] : []),
    ...(erased.length > 0 ? [`Erased already: ${ids(erased)}`] : []),
    ...(revives ? ['Without its supersession, a claim is live again.'] : []),
    ...(records.first.some(({ kind }) => kind === 'epoch')
      ? ['Without its epoch, a retired claim competes again.']
      : []),
    ...(await section(`These repeat ${repeating}, and stay unless you erase them too:`, mentions, most)),
    ...(await section(`These rulings repeat ${repeating}, and can't be erased:`, rulings, most)),
    ...(waiting.length > 0
      ? [[`These are pending or set aside, and repeat ${repeating}:`, ...waiting.slice(0, most)].join('\n')]
      : []),
    ...(mentions.count + rulings.count + waiting.length === 0 ? [`No other record repeats ${repeating}.`] : []),
    'Also out of reach: the text of rulings, your reason among them; backups, exports and copies made earlier; and any node that does not obey.'
  ].join('\n\n')
}

const PARTS = {
  waiting: () => 'about to begin',
  local: () => 'rewriting the pending records',
  index: (done: number) => `copying the index, ${counted(done, 'entry', 'entries')} so far`,
  journal: (done: number) => `rewriting the journal, ${counted(done, 'record')} so far`,
  set_aside: () => 'going through set-aside'
}

export function describePurge({ purging, purge }: Pick<Reply<'status'>, 'purging' | 'purge'>): string {
  if (!purge) return 'no erased record is on this disk'
  const state = purge.problem ? `failed (${purge.problem}), and will be tried again` : PARTS[purge.part](purge.done)
  return `purging ${counted(purging, 'erased record')}: ${state}`
}
