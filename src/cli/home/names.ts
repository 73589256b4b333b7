/** What keys are called: by this user first, and then by the cluster. */
import { shortId, showName } from '../../text.js'
import { listKeys } from './keyring.js'

const LONGEST_SHOWN = 63

let published = new Map<string, string>()
let holders = new Map<string, string[]>()

/** Names that read alike count as one. */
const likeness = (name: string): string => name.normalize('NFKC').toLowerCase()

export function usePublishedNames(names: ReadonlyMap<string, string>): void {
  published = new Map([...names].map(([key, name]) => [key, [...name].slice(0, LONGEST_SHOWN).join('')]))
  holders = new Map()
  for (const [key, name] of published) holders.set(likeness(name), [...(holders.get(likeness(name)) ?? []), key])
}

const toldApart = (name: string, key: string): string => `${name}~${shortId(key)}`

/** A published name that another key has too, or that could pass for the start of a key, gets the start of its own. */
export function nameOf(key: string): string {
  const local = listKeys().find((named) => named.key === key)?.name
  const name = published.get(key)
  if (local || !name) return local ?? shortId(key)
  const isShared =
    (holders.get(likeness(name))?.length ?? 0) > 1 ||
    listKeys().some((named) => likeness(named.name) === likeness(name))
  return isShared || /^[0-9a-f]{6,}$|~/i.test(name) ? toldApart(showName(name), key) : showName(name)
}

/** The keys that have published a name, as typed or as `nameOf` shows it. */
export function keysPublishedAs(typed: string): string[] {
  const isTyped = (name: string): boolean => name.normalize('NFC') === typed.normalize('NFC')
  return [...published].flatMap(([key, name]) => (isTyped(name) || isTyped(toldApart(name, key)) ? key : []))
}
