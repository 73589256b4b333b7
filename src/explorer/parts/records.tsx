/** A record of any kind, in the words that the command line has for it too. */
import type { JSX } from 'preact'
import type { Shown } from '../../contract/replies.js'
import { wordsFor } from '../../contract/words.js'
import type { JsonRecord } from '../../record/schema.js'
import { printable } from '../../text.js'
import { Badge, type Tone } from './layout.js'
import { clip, FactName, Id, Key, ValueOf, type Values } from './text.js'

export const isHex32 = (field: unknown): field is string => typeof field === 'string' && /^[0-9a-f]{64}$/.test(field)

const LONGEST_SAYING = 600
const TONES: Record<string, Tone> = { live: 'good', overruled: 'bad', rejected: 'bad', erased: 'bad', pending: 'warn' }

export function Standing({ of }: { of: Pick<Shown, 'status' | 'quarantined' | 'locked_out'> }): JSX.Element {
  const counts = !of.quarantined && !of.locked_out
  return (
    <>
      {of.status !== 'admitted' && <Badge tone={counts ? TONES[of.status] : 'plain'}>{of.status}</Badge>}
      {of.quarantined && <Badge tone="bad">quarantined</Badge>}
      {of.locked_out && <Badge tone="warn">locked out</Badge>}
    </>
  )
}

export function Said({ by: record, values }: { by: JsonRecord | undefined; values?: Values }): JSX.Element {
  if (!record) return <i class="quiet">Its content is hidden.</i>
  if (record.kind === 'assert')
    return (
      <>
        <FactName of={record} /> = <ValueOf value={record.object} />
      </>
    )

  // The words give an id by its first digits, and here a key in full. Digits that no field holds are a user's.
  const named = Object.values(record).filter(isHex32)
  const words = clip(printable(wordsFor(record.kind).content(record, (key) => key)), LONGEST_SAYING)
  const parts = words.split(/\b([0-9a-f]{64}|[0-9a-f]{8})\b/).map((part, at) => {
    if (at % 2 === 0) return part
    // An earned rank's reason names the key that this one copies.
    if (isHex32(part) && (named.includes(part) || record.kind === 'trust')) return <Key of={part} />
    const id = named.find((one) => one.startsWith(part))
    return id ? <Id of={id} values={values} /> : part
  })
  return <bdi dir="ltr">{parts}</bdi>
}
