/** When to pull from one connected peer, and how that has gone. */
import { messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Logger, Random } from '../runtime.js'
import { Conversation, type Report } from './conversation.js'
import { unlessDamaged } from './damage.js'
import { Gaps } from './gaps.js'
import type { Link } from './link.js'
import type { Progress } from './peer-status.js'
import { Round, type RoundParts } from './round.js'
import { Alarm, backoffMs, jittered, Throttle } from './timing.js'

const FIRST_BACKOFF_MS = 1000
const FIRST_REFILL_RETRY_MS = 250
/** A round that both gains and leaves records is repeated: what the pending buffer turned away may fit by now. */
const MOST_ROUNDS_IN_A_ROW = 4

export interface SessionParts extends RoundParts {
  readonly random: Random
  readonly log: Logger
  readonly intervalMs: number
  /**
   * Called as each round begins. A node that has lost records returns a function, which is called if that round
   * leaves nothing to fetch from a peer that holds records and was undamaged throughout.
   */
  readonly refillWatch?: () => (() => void) | undefined
}

export class PeerSession {
  private readonly timer: Alarm
  private readonly prompts: Throttle
  private readonly nudges: Throttle
  private readonly conversations = new Set<Conversation>()
  private running: Promise<void> | undefined
  private queued: Promise<void> | undefined
  private round: Round | undefined
  private gaps = new Gaps()
  private report: Report | undefined
  private fetched = 0
  private lastSync: number | null = null
  private failures = 0
  /** Rounds that have left the node waiting for a refill, since the last that gained records. */
  private refillTries = 0
  /** The seq of the last erasure that the peer is known to hold, with all before it. */
  private heldErasure = 0
  private failure: string | null = null
  /** Whether the next pull was prompted, or a caller or the timer asked for it too. */
  private next = { prompted: false, unprompted: false }
  private stopped = false

  /** `onNews` is called when a prompted pull brought records, which gossip will not spread. */
  constructor(
    private readonly parts: SessionParts,
    private readonly link: Link,
    private readonly onNews: () => void
  ) {
    this.timer = new Alarm(parts.clock, () => void this.pull())
    this.nudges = new Throttle(parts.clock, LIMITS.syncPromptGapMs, () => this.sendNudge())
    this.prompts = new Throttle(parts.clock, LIMITS.syncPromptGapMs, async () => {
      // A peer can't talk its way out of a back-off.
      if (this.failures === 0) await this.enqueue('prompted')
    })
  }

  /** Resolves once a round that began after this call has ended, well or not. It does not wait out a back-off. */
  pull(): Promise<void> {
    return this.enqueue('unprompted')
  }

  pullSoon(): void {
    this.prompts.request()
  }

  /** Asks the peer to pull from us. */
  nudge(): void {
    this.nudges.request()
  }

  progress(): Progress {
    const { holdings } = this.parts
    const { round, report } = this
    const gaps = round && round.gaps.size > this.gaps.size ? round.gaps : this.gaps
    gaps.prune(holdings)
    const surplus =
      report && (round || this.failure)
        ? unlessDamaged(
            () => report.records - holdings.ordered.size,
            () => 0
          )
        : 0
    const missing = Math.max(surplus, gaps.size, (round?.gaps.size ?? 0) + (round?.outstanding ?? 0))
    // A routine round that finds nothing new leaves the state as it was.
    const busy = this.lastSync === null || (round !== undefined && (round.admitted > 0 || missing > this.gaps.size))
    return {
      state: this.failure ? 'failing' : busy ? 'syncing' : missing > 0 ? 'behind' : 'in_sync',
      records: report?.records ?? null,
      missing,
      fetched: this.fetched + (round?.admitted ?? 0),
      last_sync: this.lastSync,
      clock_skew_ms: report?.clockSkewMs ?? null,
      problem: this.failure ?? this.gaps.describe(),
      ...(holdings.latestErasure && { holds_erasures: this.heldErasure === holdings.latestErasure.seq })
    }
  }

  /** Whether the last round ran to its end, and all that it found is here now. */
  get caughtUp(): boolean {
    this.gaps.prune(this.parts.holdings)
    return this.lastSync !== null && this.failure === null && this.gaps.size === 0
  }

  stop(): void {
    this.stopped = true
    this.timer.clear()
    this.prompts.stop()
    this.nudges.stop()
    for (const conversation of this.conversations) conversation.close()
  }

  private enqueue(cause: 'prompted' | 'unprompted'): Promise<void> {
    this.next[cause] = true
    if (!this.running) return this.start()
    return (this.queued ??= this.running.then(() => this.running ?? this.start()))
  }

  private start(): Promise<void> {
    const causes = this.next
    this.next = { prompted: false, unprompted: false }
    this.queued = undefined
    this.timer.clear()
    return (this.running = this.runRounds(causes).finally(() => (this.running = undefined)))
  }

  private async runRounds({ prompted, unprompted }: typeof this.next): Promise<void> {
    const fetchedBefore = this.fetched
    for (let rounds = 1; !this.stopped; rounds++) {
      // Two nodes that can't take each other's records would otherwise nudge back and forth for ever.
      const { admitted } = await this.runRound(unprompted)
      if (admitted === 0 || this.gaps.size === 0 || this.failure || rounds === MOST_ROUNDS_IN_A_ROW) break
    }
    if (this.stopped) return
    if (prompted && this.fetched > fetchedBefore) this.onNews()
    this.timer.ringWithin(jittered(this.restMs(), this.parts.random))
  }

  private restMs(): number {
    const { intervalMs } = this.parts
    if (this.failures === 0 && this.refillTries > 0) {
      // The node answers no read until it is refilled, which is too long to leave to the timer.
      return Math.min(intervalMs, backoffMs(this.refillTries, FIRST_REFILL_RETRY_MS, LIMITS.syncBackoffMs))
    }
    if (this.failures === 0) return intervalMs
    const delayMs = backoffMs(this.failures, FIRST_BACKOFF_MS, LIMITS.syncBackoffMs)
    // Nudges go unheard meanwhile, so even a long interval does not stretch this past the cap.
    return this.failure ? delayMs : Math.max(delayMs, Math.min(intervalMs, LIMITS.syncBackoffMs))
  }

  private async runRound(mayNudge: boolean): Promise<Round> {
    const { holdings, clock, log } = this.parts
    const { peer } = this.link
    let nudged = !mayNudge
    const conversation = this.converse()
    const round = (this.round = new Round(this.parts, peer, conversation, () => {
      if (!nudged) this.nudge()
      nudged = true
    }))
    try {
      const onRefilled = this.parts.refillWatch?.()
      const erasure = holdings.latestErasure
      await round.run(onRefilled !== undefined)
      if (erasure && round.peerLacksFrom > erasure.time) this.heldErasure = erasure.seq
      if (!this.stopped) round.gaps.prune(holdings)
      if (round.invalid > 0 && this.failures === 0) log.warn({ peer, records: round.invalid }, 'invalid records')
      this.gaps = round.gaps
      this.lastSync = clock.now()
      this.failure = null
      this.failures = round.invalid > 0 && round.admitted === 0 ? this.failures + 1 : 0
      const refilled = round.peerWasSound && round.gaps.size === 0 && (this.report?.records ?? 0) > 0
      if (refilled && !this.stopped) onRefilled?.()
      // A round that began before the latest damage settles nothing, so look at what holds now.
      const waiting = holdings.damaged === true || (onRefilled !== undefined && !refilled)
      this.refillTries = !waiting ? 0 : round.admitted > 0 ? 1 : this.refillTries + 1
    } catch (error) {
      const problem = messageOf(error)
      if (problem !== this.failure && !this.stopped) log.warn({ peer, problem }, 'sync failed')
      this.failure = problem
      this.failures++
    }
    this.conversations.delete(conversation)
    this.fetched += round.admitted
    this.round = undefined
    return round
  }

  private async sendNudge(): Promise<void> {
    const conversation = this.converse()
    try {
      await conversation.ask({ type: 'nudge' })
    } catch (error) {
      this.parts.log.debug({ peer: this.link.peer, problem: messageOf(error) }, 'nudge failed')
    }
    conversation.close()
    this.conversations.delete(conversation)
  }

  private converse(): Conversation {
    const conversation = new Conversation(this.link, this.parts.clock, (report) => (this.report = report))
    this.conversations.add(conversation)
    return conversation
  }
}
