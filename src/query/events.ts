/** The events of one stream: the journal through its filters, and the changes of winner that follow from it. */
import { hash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { gistOf } from '../contract/gist.js'
import type { Fact, FactEvent, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { rulesOf } from '../governance/kinds.js'
import { overlap } from '../governance/locks.js'
import type { LockScope } from '../governance/rulings.js'
import type { BodyOf } from '../record/schema.js'
import type { FactFilter, FactList } from '../store/indexes/facts/fact-scan.js'
import { Answers } from './answers.js'
import type { Act, Card, FactHandle } from './fact-handle.js'
import { epochsEndedBy, signedBy } from './facts.js'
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

/** The facts whose winner a record that belongs to none of them may change. */
interface Reach {
  readonly lists?: FactList[]
  readonly scope?: LockScope
  /** Which of them can have changed with no record's standing. */
  readonly only?: 'rivals' | 'epochs'
}

export class EventFeed {
  /** What this stream last said of each fact. */
  private readonly told = new LRUCache<number, string>({ max: REMEMBERED_FACTS })
  /** A record that may have changed many facts, while those are being gone through. */
  private sweep: (Reach & { cursor?: string; seq: number }) | undefined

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
      const reach = facts && !behind ? await this.reachOf(view, seen) : undefined
      // Until the last event of a step has come, a reader must resume from before the step.
      const isOpen = change !== undefined || reach !== undefined
      for (const one of step.filter((one) => this.wants(one)))
        placed.push([{ type: one.isChange ? 'standing' : 'record', ...show(one.seen) }, isOpen ? this.last : one.seq])
      if (change) placed.push([change, seq])
      if (reach) {
        this.sweep = { ...reach, seq }
        break
      }
      this.last = seq
    }
    return placed
  }

  private wants({ seen, behind }: Happening): boolean {
    const { author = seen.author, kind = seen.kind, subject, predicate, subject_prefix: prefix } = this.request
    if (author !== seen.author || kind !== seen.kind) return false
    if ((subject ?? predicate ?? prefix) === undefined) return true
    if (seen.record?.body.kind === 'lock') return this.within(seen.record.body) !== undefined
    const claim = seen.record && behind?.claim.record?.body
    return claim !== undefined && this.wantsFact(claim)
  }

  private within(scope: LockScope): LockScope | undefined {
    const { subject, predicate, subject_prefix: prefix } = this.request
    return overlap(scope, { subject, predicate, prefix })
  }

  private async reachOf(view: View, seen: Seen): Promise<Reach | undefined> {
    const body = seen.record?.body
    if (body?.kind === 'lock') {
      const scope = this.within(body)
      return scope && { scope, only: 'epochs' }
    }
    if (body?.kind === 'trust') {
      const epochs = await epochsEndedBy(view, body.agent)
      return { lists: [...signedBy(body.agent), ...epochs], only: epochs.length > 0 ? undefined : 'rivals' }
    }
    const epochs = body?.kind === 'spare' ? await epochsOfEndings(view, body.records) : epochOf(view, seen)
    return epochs.length > 0 ? { lists: epochs.map((epoch) => ({ epoch })) } : undefined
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
    const exact = !fact.hasLongHistory && !fact.wasEverLocked && !step.some((one) => isRuled(view, one))
    const before = exact ? stateOf((await upTo(this.last).of(fact))?.fact) : undefined
    return this.tell(upTo(step.at(-1)?.seq ?? 0), fact, claim, before)
  }

  private async goOn(view: View, sweep: NonNullable<EventFeed['sweep']>): Promise<Placed[]> {
    const {
      subject,
      predicate,
      prefix: subjectPrefix
    } = sweep.scope ?? { ...this.request, prefix: this.request.subject_prefix }
    const filter: FactFilter = { subject, predicate, subjectPrefix, lists: sweep.lists }
    const mayChange = ({ backing }: Card): boolean => sweep.only !== 'epochs' || backing.epoch !== undefined
    const answers = new Answers(view)
    const { items, next } = await pageOfFacts(
      view,
      filter,
      { limit: PAGE_ENTRIES, cursor: sweep.cursor },
      async (fact, isPastPage) => {
        const pages = sweep.only === 'rivals' && !fact.hasRivals ? [] : (await fact.claims()).cards
        const card = pages.find((page) => page.some(mayChange))?.find(mayChange)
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

function epochOf(view: View, seen: Seen): string[] {
  if (seen.kind === 'supersede') return [view.parentOf(seen) ?? '']
  return seen.kind === 'epoch' && seen.children > 0 ? [seen.id] : []
}

/** Sparing the supersession of an epoch may get it past a lock, with no change to its standing. */
async function epochsOfEndings(view: View, ids: readonly string[]): Promise<string[]> {
  const epochs = new Set<string>()
  for (const id of view.locks.any ? ids : []) {
    const seen = view.find(id)
    if (seen?.kind === 'supersede' && !view.claimBehind(seen)) epochs.add(view.parentOf(seen) ?? '')
    await view.pace()
  }
  return [...epochs]
}
