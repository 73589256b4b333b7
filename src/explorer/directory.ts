/** The charter, and what the cluster calls its keys. */
import type { Reader } from '../client/reader.js'
import type { Reply } from '../contract/replies.js'
import { nameSetting } from '../governance/settings.js'
import { ask } from './screen.js'

/** A cluster with more names than this is asked for the others one by one, as they come to be shown. */
const NAMES_AT_ONCE = 200
const LARGE_DIRECTORY_LASTS_MS = 30_000

export class Directory {
  private readonly readAt = Date.now()
  private readonly asked = new Map<string, Promise<void>>()

  private constructor(
    private readonly node: Reader,
    private readonly digest: string,
    readonly charter: Reply<'governance'>,
    readonly names: Map<string, string>,
    private readonly isWhole: boolean
  ) {}

  /** Gives `earlier` back if it will still do. A damaged node withholds names, and its peers must be shown even so. */
  static async read(node: Reader, { digest, damage }: Reply<'status'>, earlier?: Directory): Promise<Directory> {
    if (earlier?.node === node && (earlier.digest === digest || earlier.isLargeAndRecent)) return earlier
    if (damage) return new Directory(node, '', await node.governance(), new Map(), true)
    const [charter, page] = await Promise.all([node.governance(), ask(node, 'names', { limit: NAMES_AT_ONCE })])
    return new Directory(node, digest, charter, new Map(page.names.map(({ key, name }) => [key, name])), !page.next)
  }

  private get isLargeAndRecent(): boolean {
    return !this.isWhole && Date.now() - this.readAt < LARGE_DIRECTORY_LASTS_MS
  }

  /** Resolves once `names` has the key's name, if it has one. Undefined if there is nothing to learn. */
  learn(key: string): Promise<void> | undefined {
    if (this.isWhole || this.names.has(key)) return undefined
    const asking =
      this.asked.get(key) ??
      this.node.get(...nameSetting(key), { claims: false }).then(
        (fact) => void (typeof fact?.value === 'string' && this.names.set(key, fact.value)),
        // The key is still shown by its digits.
        () => undefined
      )
    this.asked.set(key, asking)
    return asking
  }

  officesOf(key: string): string[] {
    const { operators, stewards, automations } = this.charter
    const holders = { operator: operators, steward: stewards, automation: automations.map(({ key }) => key) }
    return Object.entries(holders).flatMap(([office, keys]) => (keys.includes(key) ? office : []))
  }
}
