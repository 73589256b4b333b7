/** Rolls back one key's edits, a fact at a time. It is safe to run again after an interruption. */
import { gistOf } from '../contract/gist.js'
import type { EditTarget, Reply, UndoStep } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { codeOf } from '../errors.js'
import { salted } from '../record/compose.js'
import type { Body, BodyOf } from '../record/schema.js'
import { checkedClaim, type Desk, protectionOf, supersessionOf, type Target } from './desk.js'

const FACTS_A_PLAN = 200
/** A fact that changes under this many plans in a row is being edited still. */
const MOST_TRIES = 8

async function draft(desk: Desk, { agent, reason = 'undo' }: Request<'undo'>, step: UndoStep): Promise<Body[]> {
  const { subject, predicate } = step.change
  const checked = ({ record, cite }: EditTarget, isMeant: (claim: BodyOf<'assert'>) => boolean): Target => ({
    ...checkedClaim(record, (claim) => claim.subject === subject && claim.predicate === predicate && isMeant(claim)),
    cite
  })
  const header = await desk.header()
  const bodies = step.retract.map((target) =>
    supersessionOf(
      header,
      checked(target, ({ author }) => author === agent),
      { type: 'invalidate', reason }
    )
  )
  const restored = step.restore.map((target) => checked(target, () => true))
  let time = restored.reduce((time, { body }) => Math.max(time, body.time + 1), header.time)
  for (const former of restored) {
    const { object, source, confidence, epoch } = former.body
    // Signed by a steward, a loser's own protection would become a guard against the winner.
    const protection = former === restored.at(-1) ? await protectionOf(desk, former) : undefined
    const claim = { subject, predicate, object, source, confidence, epoch, protection }
    bodies.push(salted({ ...header, time: time++, kind: 'assert', ...claim }))
  }
  return bodies
}

class Undoing {
  readonly report: Reply<'undo'> = { changes: [], retracted: 0, restored: 0, left_alone: [], different: [], epochs: [] }

  constructor(
    private readonly desk: Desk,
    private readonly request: Request<'undo'>,
    private readonly editor: string
  ) {}

  plan(scope: Pick<Request<'planUndo'>, 'cursor' | 'subject' | 'predicate'>): Promise<Reply<'undoPlan'>> {
    const { agent, since, by_date } = this.request
    return this.desk.planUndo({ agent, since, by_date, editor: this.editor, limit: FACTS_A_PLAN, ...scope })
  }

  async take(first: UndoStep): Promise<void> {
    const { desk, report, request } = this
    const { subject, predicate, to, to_values: values } = first.change
    let wrote = false
    for (
      let step: UndoStep | undefined = first, tries = 0;
      step;
      [step] = (await this.plan({ subject, predicate })).steps
    ) {
      const obstacle = tries < MOST_TRIES ? step.obstacle : 'edited_since'
      if (obstacle) return void report.left_alone.push({ ...step.change, obstacle })
      if (step.retract.length + step.restore.length === 0) break
      if (!request.dry_run && !(await this.write(step))) {
        tries++
        continue
      }
      wrote = true
      report.retracted += step.retract.length
      report.restored += step.restore.length
      if (!step.more || request.dry_run) break
    }
    if (wrote) report.changes.push(first.change)
    if (wrote && request.dry_run) return
    const fact = await desk.get(subject, predicate)
    if (gistOf(fact) !== gistOf({ value: to, values }))
      report.different.push({ ...first.change, from: fact?.value ?? null, from_values: fact?.values })
  }

  private async write(step: UndoStep): Promise<boolean> {
    const { subject, predicate } = step.change
    const bodies = await draft(this.desk, this.request, step)
    return this.desk.write(bodies, [{ subject, predicate, winner: step.winner }]).catch((error: unknown) => {
      if (codeOf(error) === 'stale') return false
      throw error
    })
  }
}

export async function undoEdits(desk: Desk, request: Request<'undo'>): Promise<Reply<'undo'>> {
  const undoing = new Undoing(desk, request, (await desk.header()).author)
  let cursor: string | undefined
  do {
    const { steps, epochs, next } = await undoing.plan({ cursor })
    undoing.report.epochs.push(...epochs)
    for (const step of steps) await undoing.take(step)
    cursor = next ?? undefined
  } while (cursor)
  return undoing.report
}
