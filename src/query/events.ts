/** The events of one stream: the journal through its filters, and the changes of winner that follow from it. */
import { hash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { gistOf } from '../contract/gist.js'
import type { Fact, FactEvent, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { rulesOf } from '../governance/kinds.js'
import type { BodyOf } from '../record/schema.js'
import type { FactList } from '../store/indexes/facts/fact-scan.js'
import { Answers } from './answers.js'
import type { Act, FactHandle } from './fact-handle.js'
import { signedBy } from './facts.js'
import { MORE, pageOfFacts } from './paging.js'
import { type Seen, show, type View } from './view.js'

/** At the largest record size a page is 4 MiB. */
export const PAGE_ENTRIES = 64
const REMEMBERED_FACTS = 10_000

export type StreamEvent = Omit<Reply<'event'>, 'cursor'> | Omit<FactEvent, 'cursor'>

/** An event, and the seq from which a reader that has had it goes on. */
export type Placed = [event: StreamEvent, resumeAfter: number]

type Happening = ReturnType<View['journalAfter']>[number] & { readonly behind: ReturnType<View['claimBehind']> }

/** What one write did to one fact. No reader saw the states in between. */
function stepsOf(happenings: readonly Happening[]): Happening[][] {
  const steps: Happening[][] = []
  for (const one of happenings) {
    const last = steps.at(-1)?.at(-1)
    const sameFact = one.behind && one.behind.fact.number === last?.behind?.fact.number
    if (sameFact && (one.isChange || (!last.isChange && one.seen.received === last.seen.received)))
      steps.at(-1)?.push(one)
    else steps.push([one])
  }
  return steps
}

export class EventFeed {
  /** What this stream last said of each fact. */
  private readonly told = new LRUCache<number, string>({ max: REMEMBERED_FACTS })
  /** A record that may have changed many facts, while those are being gone through. */
  private sweep: { lists: FactList[]; rivalsOnly: boolean; cursor?: string; seq: number } | undefined

  /** `last` is the seq up to which all has been said. */
  constructor(
    private readonly request: Request<'events'>,
    public last: number
  ) {}

  /** The next few, from one read. `end` is a seq that the journal has reached. */
  async next(view: View, end: number): Promise<Placed[]> {
    if (this.sweep) return this.goOn(view, this.sweep)
    const { kind, facts = kind === 'fact', subject, predicate, subject_prefix: prefix } = this.request
    const byFact = facts || (subject ?? predicate ?? prefix) !== undefined
    const page = view.journalAfter(this.last, PAGE_ENTRIES)
    if (page.length === 0) this.last = end
    const placed: Placed[] = []
    for (const step of stepsOf(
      page.map((one) => ({ ...one, behind: byFact ? view.claimBehind(one.seen) : undefined }))
    )) {
      const { seq, seen, behind } = step.at(-1) as Happening
      const change = facts && behind ? await this.changeIn(view, step, behind) : undefined
      const lists = facts && !behind ? await listsTouchedBy(view, seen) : []
      // Until the last event of a step has come, a reader must resume from before the step.
      const isOpen = change !== undefined || lists.length > 0
      for (const one of step.filter((one) => this.wants(one)))
        placed.push([{ type: one.isChange ? 'standing' : 'record', ...show(one.seen) }, isOpen ? this.last : one.seq])
      if (change) placed.push([change, seq])
      if (lists.length === 0) this.last = seq
      else
        return (
          (this.sweep = {
            lists,
            rivalsOnly: lists.every((list) => typeof list === 'object' && 'author' in list),
            seq
          }),
          placed
        )
    }
    return placed
  }

  private wants({ seen, behind }: Happening): boolean {
    const { author = seen.author, kind = seen.kind, subject, predicate, subject_prefix: prefix } = this.request
    if (author !== seen.author || kind !== seen.kind) return false
    if ((subject ?? predicate ?? prefix) === undefined) return true
    const claim = seen.record && behind?.claim.record?.body
    return claim !== undefined && this.wantsFact(claim)
  }

  private wantsFact(fact: { subject: string; predicate: string }): boolean {
    const { subject = fact.subject, predicate = fact.predicate, subject_prefix: prefix = '' } = this.request
    return subject === fact.subject && predicate === fact.predicate && fact.subject.startsWith(prefix)
  }

  private async changeIn(
    view: View,
    step: readonly Happening[],
    { fact, claim }: NonNullable<Happening['behind']>
  ): Promise<StreamEvent | undefined> {
    if (!fact.isNamed(this.request) || (claim.record && !this.wantsFact(claim.record.body))) return undefined
    // A short history is replayed as it happened. A long one gives its present winner, at the cost of one read.
    const upTo = (seq: number): Answers =>
      new Answers(view, fact.hasLongHistory ? {} : { ignores: (act: Act) => act.seq > seq })
    const exact = !fact.hasLongHistory && !step.some((one) => isRuled(view, one))
    const before = exact ? stateOf((await upTo(this.last).of(fact))?.fact) : undefined
    return this.tell(upTo(step.at(-1)?.seq ?? 0), fact, claim, before)
  }

  private async goOn(view: View, sweep: NonNullable<EventFeed['sweep']>): Promise<Placed[]> {
    const { subject, predicate, subject_prefix: subjectPrefix } = this.request
    const filter = { subject, predicate, subjectPrefix, lists: sweep.lists }
    const answers = new Answers(view)
    const { items, next } = await pageOfFacts(
      view,
      filter,
      { limit: PAGE_ENTRIES, cursor: sweep.cursor },
      async (fact, isPastPage) => {
        const [card] =
          sweep.rivalsOnly && !fact.hasRivals ? [] : ((await fact.claims()).cards.find((page) => page.length > 0) ?? [])
        if (isPastPage) return card && MORE
        const item = card && (await this.tell(answers, fact, fact.seen(card)))
        return item && { item, cursor: fact.cursor(), bytes: 0 }
      }
    )
    const placed = items.map((item): Placed => [item, this.last])
    if (next) sweep.cursor = next
    else [this.sweep, this.last] = [undefined, sweep.seq]
    return placed
  }

  /** Nothing, if the fact stands as this stream last said, or else as it did `before`. */
  private async tell(
    answers: Answers,
    handle: FactHandle,
    claim: Seen<'assert'>,
    before?: string
  ): Promise<StreamEvent | undefined> {
    const fact = (await answers.of(handle))?.fact
    const [state, named] = [stateOf(fact), fact ?? claim.record?.body ?? (await visibleClaimOn(handle))]
    if (state === (this.told.get(handle.number) ?? before) || (named && !this.wantsFact(named))) return undefined
    this.told.set(handle.number, state)
    const { subject = null, predicate = null } = named ?? this.request
    const { winner = null, value = null, values } = fact ?? {}
    return { type: 'fact', subject, predicate, winner, value, values, claim: claim.id }
  }
}

async function visibleClaimOn(fact: FactHandle): Promise<BodyOf<'assert'> | undefined> {
  for await (const page of fact.members())
    for (const { record } of page) if (record?.body.kind === 'assert') return record.body
  return undefined
}

function stateOf(fact: Fact | undefined): string {
  return fact?.values ? hash('sha256', gistOf(fact)) : (fact?.winner ?? '')
}

/** Whether a ruling has a part in it. Rulings are known only as they stand now, so what was before can't be told. */
function isRuled({ law: { rulings } }: View, { isChange, seen }: Happening): boolean {
  if (!isChange) return rulesOf(seen.kind).sort === 'office'
  return (
    seen.kind !== 'assert' ||
    rulings.quarantinesOfRecord(seen.id).length + rulings.quarantinesOfKey(seen.author).length > 0
  )
}

/** The facts whose winner a record that belongs to none of them may change. */
async function listsTouchedBy(view: View, seen: Seen): Promise<FactList[]> {
  const body = seen.record?.body
  if (body?.kind === 'trust') {
    const epochs = new Set((await view.endingsBy(body.agent)).flatMap((ending) => view.parentOf(ending) ?? []))
    return [...signedBy(body.agent), ...[...epochs].map((epoch) => ({ epoch }))]
  }
  const epoch =
    seen.kind === 'supersede' ? view.parentOf(seen) : seen.kind === 'epoch' && seen.children > 0 ? seen.id : undefined
  return epoch ? [{ epoch }] : []
}
