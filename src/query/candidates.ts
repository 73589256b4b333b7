/** Which of a fact's claims compete. */
import { isInForce, maySupersedeNow, type Tenure } from '../governance/standing.js'
import { appliesFrom } from '../lens/lenses.js'
import { compareText } from '../record/order.js'
import type { Contenders, FactHandle } from './fact-handle.js'
import type { Seen, View } from './view.js'

/** Looking at this many cards takes about as long as reading a record. */
export const CARDS_A_STEP = 32

export function inOrder<S extends Pick<Seen, 'time' | 'id'>>(records: readonly S[]): S[] {
  return records.toSorted((a, b) => a.time - b.time || compareText(a.id, b.id))
}

/** The upheld, unquarantined supersessions of a claim. */
export async function supersessionsInForce(view: View, claim: Seen): Promise<Seen<'supersede'>[]> {
  return claim.strikes === 0 ? [] : inOrder((await view.children(claim, 'supersede')).filter(isInForce))
}

/** Which claims their epochs retire, in one read. Each epoch is looked up once, however many claims name it. */
export class Retirements {
  private readonly endings = new Map<string, Seen<'supersede'>[]>()

  constructor(
    private readonly view: View,
    private readonly asOf = Infinity
  ) {}

  /** The supersession of its epoch that retires a claim, if one does. */
  async of(epoch: string, claim: Tenure): Promise<Seen | undefined> {
    const endings = this.endings.get(epoch) ?? (await this.endingsOf(epoch))
    return endings.find(({ author }) => maySupersedeNow(this.view.law, author, claim).allowed)
  }

  /** A fact's claims that are neither superseded nor retired. Those that this reader may not see are set apart. */
  async contendersFor(fact: FactHandle): Promise<Contenders> {
    const claims = await fact.claims(this.asOf === Infinity ? undefined : this.asOf)
    for (const [at, page] of claims.cards.entries()) {
      if (page.every(({ backing }) => backing.epoch === undefined)) continue
      const retired = new Set<Tenure>()
      for (const backing of new Set(page.map(({ backing }) => backing))) {
        if (backing.epoch !== undefined && (await this.of(backing.epoch, backing))) retired.add(backing)
      }
      claims.cards[at] = page.filter(({ backing }) => !retired.has(backing))
      await this.view.pace(page.length / CARDS_A_STEP)
    }
    return claims
  }

  private async endingsOf(id: string): Promise<Seen<'supersede'>[]> {
    const epoch = this.view.find(id)
    const inForce = epoch?.kind !== 'epoch' || epoch.quarantined ? [] : await supersessionsInForce(this.view, epoch)
    const endings = inForce.filter(({ record }) => record && appliesFrom(record.body) <= this.asOf)
    this.endings.set(id, endings)
    return endings
  }
}
