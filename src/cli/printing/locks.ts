/** Locks in words. */
import type { Reader } from '../../client/reader.js'
import type { Lock, Reply } from '../../contract/replies.js'
import { describeProtection, describeScope, showValue } from '../../contract/words.js'
import { codeOf } from '../../errors.js'
import { counted, printable, shortId } from '../../text.js'
import { changeTable, showFactName } from './facts.js'
import { nameOf, table } from './output.js'

const PREVIEWED_CHANGES = 20

export async function describeLock(lock: Lock): Promise<string> {
  const { id, protection, author, reason, kept_out: claims, more_kept_out: more } = lock
  const head = `${shortId(id)}  Locked ${describeScope(lock)} as ${describeProtection(protection)}, by ${nameOf(author)}: ${printable(reason)}`
  if (claims.length === 0 && !more) return head
  const rows = claims.map((claim) => [
    '',
    shortId(claim.id),
    `${showFactName(claim)} = ${showValue(claim.object)}`,
    `by ${nameOf(claim.author)}`
  ])
  const rest = more ? ['  There may be more: name a subject, or a longer --prefix.'] : []
  return [
    head,
    `  It keeps these out. To let one compete: episteme spare ${shortId(id)} ID`,
    await table(rows),
    ...rest
  ].join('\n')
}

/** A node that is too old for locks has none. */
export async function locksOn(reader: Reader, filter: Parameters<Reader['locks']>[0]): Promise<Lock[]> {
  const locks: Lock[] = []
  try {
    for await (const lock of reader.locks(filter)) locks.push(lock)
  } catch (error) {
    if (codeOf(error) !== 'not_found') throw error
  }
  return locks
}

export async function describeChanges({ changes, changed }: Reply<'changesPlan'>, inFull: boolean): Promise<string> {
  if (changed === 0) return 'No answer would change.'
  const shown = inFull ? changes : changes.slice(0, PREVIEWED_CHANGES)
  const rest = changed > shown.length ? [`And ${counted(changed - shown.length, 'more', 'more')}.`] : []
  return [`${counted(changed, 'answer')} would change:`, await changeTable(shown, ['NOW', 'THEN']), ...rest].join('\n')
}
