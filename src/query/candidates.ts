/** Which of a fact's claims compete. */
import { isInForce, maySupersedeNow, type Tenure } from '../governance/standing.js'
import { appliesFrom } from '../lens/lenses.js'
import { compareText } from '../record/order.js'
import type { Act, Contenders, FactHandle, Outlook } from './fact-handle.js'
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
    private readonly outlook: Outlook = {}
  ) {}

  /** The supersession of its epoch that retires a claim, if one does. */
  async of(epoch: string, claim: Tenure, fact: FactHandle, counts?: (act: Act) => boolean): Promise<Seen | undefined> {
    const endings = this.endings.get(epoch) ?? (await this.endingsOf(epoch))
    const retires = (one: Seen): boolean =>
      maySupersedeNow(this.view.law, one.author, claim).allowed && fact.yieldsTo(one)
    return endings.find((one) => (counts?.(one) ?? true) && retires(one))
  }

  /** A fact's claims that are neither superseded nor retired. Those that this reader may not see are set apart. */
  async contendersFor(fact: FactHandle): Promise<Contenders> {
    const claims = await fact.claims(this.outlook)
    for (const [at, page] of claims.cards.entries()) {
      if (page.every(({ backing }) => backing.epoch === undefined)) continue
      const [retired, counts] = [new Set<Tenure>(), fact.countsUnder(this.outlook)]
      for (const backing of new Set(page.map(({ backing }) => backing))) {
        if (backing.epoch !== undefined && (await this.of(backing.epoch, backing, fact, counts))) retired.add(backing)
      }
      claims.cards[at] = page.filter(({ backing }) => !retired.has(backing))
      await this.view.pace(page.length / CARDS_A_STEP)
    }
    return claims
  }

  private async endingsOf(id: string): Promise<Seen<'supersede'>[]> {
    const epoch = this.view.find(id)
    const inForce = epoch?.kind !== 'epoch' || epoch.quarantined ? [] : await supersessionsInForce(this.view, epoch)
    const endings = inForce.filter(
      ({ record }) => record && appliesFrom(record.body) <= (this.outlook.asOf ?? Infinity)
    )
    this.endings.set(id, endings)
    return endings
  }
}
