/** Where writers are ranked, the keys of `--signer` need a ruling each before their rows count. */
import type { Reply } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { headerFor, steadyTime } from '../record/compose.js'
import { signRecord } from '../record/signer.js'
import { counted, quote } from '../text.js'
import type { Destination } from './destination.js'
import { isFailure, type RowFailure } from './row.js'

type Rows = Iterable<{ readonly signer?: string } | RowFailure>

export class Admissions {
  private admitted = 0

  private constructor(
    private readonly destination: Destination,
    private readonly ranked: Set<string>,
    /** The rank to admit at, if that is asked for. */
    private readonly rank: number | undefined
  ) {}

  /** Undefined unless there are signers, and writers are ranked. */
  static async open(
    destination: Destination,
    { signer, admit }: { signer?: string; admit?: boolean }
  ): Promise<Admissions | undefined> {
    const { node, signers } = destination
    const charter = signer === undefined ? undefined : await node.governance()
    if (charter?.writers !== 'ranked') return undefined
    if (admit && ![...charter.operators, ...charter.stewards].includes(signers(undefined).publicKey))
      throw new EpistemeError(
        'not_allowed',
        "Nothing was imported: --admit takes a steward's or an operator's key. Without it, the rows wait for them."
      )
    const ranked = new Set<string>()
    for await (const page of node.pages<Reply<'ranks'>>('v1/ranks', { limit: LIMITS.pageItems }))
      for (const { agent } of page.ranks) ranked.add(agent)
    return new Admissions(destination, ranked, admit ? charter.default_trust_rank : undefined)
  }

  get note(): string | undefined {
    return this.admitted > 0 ? `Admitted ${counted(this.admitted, 'signer')}.` : undefined
  }

  /** Says beforehand whose rows will wait, and how to let them in. */
  warning(rows: Rows): string | undefined {
    const waiting = this.rank === undefined ? this.unranked(rows) : new Map<string, string>()
    const [first] = waiting
    if (!first) return undefined
    return (
      `Writers are ranked here, so the rows of ${counted(waiting.size, 'signer')} wait, such as ${quote(first[1])}. ` +
      `An operator lists them with "episteme trust --waiting", and lets one in with "episteme trust ${first[0]} --admit". ` +
      "Under a steward's or an operator's key, import --admit lets in all of that key's signers."
    )
  }

  async admit(rows: Rows): Promise<void> {
    const [{ node, cluster, signers }, { rank }] = [this.destination, this]
    const agents = rank === undefined ? [] : [...this.unranked(rows).keys()]
    if (rank === undefined || agents.length === 0) return
    const importer = signers(undefined)
    const header = headerFor(cluster, importer.publicKey, steadyTime(Date.now()))
    const ruling = { ...header, kind: 'trust', rank, reason: 'admitted: signer of an import' } as const
    const wires = agents.map((agent) => signRecord({ ...ruling, agent }, importer).wire)
    const refused = (await node.send('v1/records', 'application/cbor-seq', wires)).find(({ code }) => code)
    if (refused?.code) throw new EpistemeError(refused.code, refused.message ?? '')
    for (const agent of agents) this.ranked.add(agent)
    this.admitted += agents.length
  }

  /** Their texts, by key. */
  private unranked(rows: Rows): Map<string, string> {
    const texts = new Map<string, string>()
    for (const row of rows) {
      if (isFailure(row) || row.signer === undefined) continue
      const key = this.destination.signers(row.signer).publicKey
      if (!this.ranked.has(key)) texts.set(key, row.signer)
    }
    return texts
  }
}
