/** What rolling back one key's edits would take. */
import { gistOf } from '../contract/gist.js'
import type { EditTarget, Reply, UndoStep } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { locksFailed } from '../governance/locks.js'
import { isInForce, predatesTheft } from '../governance/standing.js'
import { LIMITS } from '../limits.js'
import type { Kind } from '../record/schema.js'
import { Answers, type Judged } from './answers.js'
import { countOf, type Pages } from './contest.js'
import { changeBetween } from './diff.js'
import { select, strikeAmong, targetOf } from './edit-plans.js'
import type { Act, Card, FactHandle } from './fact-handle.js'
import { pageOfFacts } from './paging.js'
import type { Seen, View } from './view.js'

const ACTS_ON_FACTS: readonly Kind[] = ['assert', 'supersede', 'endorse', 'withdraw']

const isEdit = ({ kind }: Act): boolean => kind === 'assert' || kind === 'supersede'

function valuesIn(pages: Pages = []): Set<string> {
  const values = new Set<string>()
  for (const page of pages) for (const { valueHash } of page) values.add(valueHash)
  return values
}

function haveSameValues(was: Judged | undefined, is: Judged | undefined): boolean {
  const [former, present] = [valuesIn(was?.contest.pages), valuesIn(is?.contest.pages)]
  return former.size === present.size && [...former].every((value) => present.has(value))
}

class UndoPlanner {
  private readonly present: Answers

  constructor(
    private readonly view: View,
    private readonly request: Request<'planUndo'>
  ) {
    this.present = new Answers(view)
  }

  readonly isSuspect = (act: Act): boolean => act.author === this.request.agent && !predatesTheft(this.request, act)

  async plan(fact: FactHandle): Promise<UndoStep | undefined> {
    const { view, request, isSuspect } = this
    const { suspects, others } = await this.actsOn(fact)
    if (suspects.length === 0) return undefined
    const builtOn = new Set<number>()
    for (const act of suspects.filter(isEdit)) {
      if (others.some((other) => this.follows(other, act))) builtOn.add(act.seq)
      await view.pace(others.length / 64)
    }
    const editedSince = builtOn.size > 0 && suspects.filter(isEdit).length === builtOn.size
    // What the key struck before someone else went on from there stays struck.
    const ignores = (act: Act): boolean =>
      isSuspect(act) && (editedSince || act.kind !== 'supersede' || !builtOn.has(act.seq))
    const [was, is] = [await new Answers(view, { ignores }).of(fact), await this.present.of(fact)]
    const suspectSeqs = new Set(suspects.map(({ seq }) => seq))
    const planted = await select(view, is?.contest.pages ?? [], ({ seq }) => suspectSeqs.has(seq))
    const lost = was ? await this.lostValues(was, is, suspectSeqs) : []
    // A key that undoes its own edits signs the former values itself, and those must stay at a second run.
    const isMended = request.editor === request.agent ? haveSameValues(was, is) : countOf(planted) + lost.length === 0
    if (isMended && gistOf(was?.fact) === gistOf(is?.fact)) return undefined

    const change = changeBetween(is?.fact, was?.fact)
    const idle = { change, winner: is?.fact.winner ?? null, retract: [], restore: [], more: false }
    if (editedSince) return { ...idle, obstacle: 'edited_since' }
    const { cards, more, kept } = await strikeAmong(view, request.editor, fact, planted)
    // Half an undoing would count as an edit, and stand in the way of a steward's whole one.
    const isBarred = locksFailed(view.law, fact.locks, { author: request.editor }).length > 0
    if (countOf(kept) > 0 || isBarred) return { ...idle, obstacle: 'not_allowed' }
    const restore = was && !more ? this.inOrderOfWriting(was, lost, suspects) : []
    return { ...idle, more, retract: await this.targetsOf(fact, cards), restore: await this.targetsOf(fact, restore) }
  }

  /** The key's acts that have an effect, and the edits of others. */
  private async actsOn(fact: FactHandle): Promise<{ suspects: Seen[]; others: Seen[] }> {
    const { agent, editor } = this.request
    const [suspects, others]: [Seen[], Seen[]] = [[], []]
    for await (const page of fact.members()) {
      for (const act of page.filter((one) => isInForce(one) && !one.lockedOut && ACTS_ON_FACTS.includes(one.kind))) {
        if (this.isSuspect(act)) suspects.push(act)
        else if (act.author !== agent && isEdit(act) && !(act.author === editor && this.retractsSuspect(act)))
          others.push(act)
      }
    }
    return { suspects, others }
  }

  /** As an earlier part of this same undoing does. */
  private retractsSuspect({ record }: Seen): boolean {
    const body = record?.body
    return body?.kind === 'supersede' && !body.replacement && this.isSuspect(this.view.needed(body.target))
  }

  /** A date alone may be forged, and an arrival alone may be that of an old record. */
  private follows(act: Act, earlier: Act): boolean {
    return act.time > earlier.time && (this.request.by_date === true || act.seq > earlier.seq)
  }

  /** The best former claim of each value that no one but the key asserts now. */
  private async lostValues(was: Judged, is: Judged | undefined, suspects: ReadonlySet<number>): Promise<Card[]> {
    const standing = await select(this.view, is?.contest.pages ?? [], ({ seq }) => !suspects.has(seq))
    const values = valuesIn(standing)
    const { cards } = await was.contest.values(LIMITS.supersededAtOnce)
    return cards.filter(({ valueHash }) => !values.has(valueHash))
  }

  /** The former winner goes last, even if it still stands, so that it is ahead of the others again. */
  private inOrderOfWriting({ contest, fact }: Judged, lost: readonly Card[], suspects: readonly Seen[]): Card[] {
    const winner = contest.ranked[0] as Card
    const struck = suspects.some(
      ({ record }) => record?.body.kind === 'supersede' && record.body.target === fact.winner
    )
    const others = lost.filter(({ valueHash }) => valueHash !== winner.valueHash).reverse()
    return struck || others.length < lost.length || (lost.length > 0 && !fact.values) ? [...others, winner] : others
  }

  private async targetsOf(fact: FactHandle, cards: readonly Card[]): Promise<EditTarget[]> {
    const targets: EditTarget[] = []
    for (const card of cards) {
      targets.push(targetOf(this.view, this.request.editor, fact, card))
      await this.view.pace(1)
    }
    return targets
  }
}

export async function planUndo(view: View, request: Request<'planUndo'>): Promise<Reply<'undoPlan'>> {
  const { agent, subject, predicate, cursor } = request
  const planner = new UndoPlanner(view, request)
  const lists = ACTS_ON_FACTS.map((kind) => ({ author: agent, kind }))
  const { items, next } = await pageOfFacts(view, { subject, predicate, lists }, request, async (fact) => {
    const item = await planner.plan(fact)
    return item && { item, cursor: fact.cursor(), bytes: JSON.stringify(item).length }
  })
  const endings = (cursor ?? subject) === undefined ? await view.endingsBy(agent) : []
  const epochs = endings.flatMap((one) => (isInForce(one) && planner.isSuspect(one) && one.record?.body.target) || [])
  return { steps: items, epochs: [...new Set(epochs)].sort(), next }
}
