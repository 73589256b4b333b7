/** What must be true of a cluster. The checks see only plain observations, so they serve any world. */
import type { Identified } from '../record/schema.js'
import type { Plan } from './plan.js'
import { digestOf } from './reference/digest.js'
import { LENS_NAMES, type LensName } from './reference/lenses.js'
import { type FactAnswer, factName, type Narrowing, type RecordState, ReferenceModel } from './reference/model.js'
import type { Trace } from './traces.js'

export const CHECKS = {
  converged: 'every honest node ends with the same digest',
  complete: "that digest is the reference model's",
  authorised: 'nothing unauthorised is ever admitted',
  durable: 'nothing acknowledged is lost',
  standing: "each record's status is the reference model's",
  lenses: "each lens's answers are the reference model's",
  quiet: 'a converged cluster moves no more records',
  sound: 'no node fails unexpectedly, or blames an honest peer',
  erased: 'no byte of an erased record is left on a disk'
} as const
export type CheckName = keyof typeof CHECKS

export interface Failure {
  readonly node: number
  /** The id of the first record that differs, if the failure is about one. */
  readonly record?: string
  readonly message: string
}

export interface CheckResult {
  readonly name: CheckName
  readonly passed: boolean
  readonly failure?: Failure
}

export interface Question extends Narrowing {
  /** Without it, the charter's default. */
  readonly lens?: LensName
  readonly asOf?: number
}

/** The reads that the checks need of a node. Each is one HTTP route. */
export interface Observer {
  readonly node: number
  digest(): Promise<string>
  /** In the order of `ids`; `undefined` for a record that the node has never seen. */
  states(ids: readonly string[]): Promise<(RecordState | undefined)[]>
  /** Every fact that has a candidate, in any order. */
  answers(question: Question): Promise<FactAnswer[]>
}

export type Acknowledgement = 'admitted' | 'pending'

/** Every node answers for the present. Asking a thousand about the past too would be slow, and add little. */
const NODES_ASKED_ABOUT_THE_PAST = 10

const isHeld = (state?: RecordState): boolean => !!state && !['pending', 'rejected', 'erased'].includes(state.status)
const showState = (state?: RecordState): string =>
  state
    ? `${state.status}${state.quarantined ? ' and quarantined' : ''}${state.lockedOut ? ' and locked out' : ''}`
    : 'unknown'
const showAnswer = (answer?: FactAnswer): string =>
  answer
    ? `${answer.winner}${answer.contested ? ', contested' : ''}${answer.values ? ` of ${answer.values.join(', ')}` : ''}`
    : 'nothing'

/** Collects the first failure of each check. */
export class Checks {
  private readonly failures = new Map<CheckName, Failure>()
  /** For each record, the first node that was seen to hold it. */
  private readonly holders = new Map<string, number>()

  constructor(private readonly plan: Plan) {}

  get results(): CheckResult[] {
    const applies = (name: CheckName): boolean => name !== 'erased' || this.plan.charter.erasure !== 'off'
    return (Object.keys(CHECKS) as CheckName[]).filter(applies).map((name) => {
      const failure = this.failures.get(name)
      return { name, passed: !failure, failure }
    })
  }

  fail(name: CheckName, failure: Failure): void {
    if (!this.failures.has(name)) this.failures.set(name, failure)
  }

  /** Tells the checks that a node has admitted a record, so that they can't miss one that is gone by the end. */
  sawAdmitted(node: number, id: string): void {
    if (!this.holders.has(id)) this.holders.set(id, node)
  }

  /** Call it straight after a restart too, before peers can bring back what the node lost. */
  async checkKept(observer: Observer, acknowledged: ReadonlyMap<string, Acknowledgement>): Promise<void> {
    const { erased, refusable } = this.plan.aftermath
    const states = await observer.states([...acknowledged.keys()])
    for (const [index, [record, outcome]] of [...acknowledged].entries()) {
      const state = states[index]
      if (outcome === 'admitted' ? isHeld(state) : state || refusable.has(record)) continue
      if (state?.status === 'erased' && erased.has(record)) continue
      const message = `it was acknowledged as ${outcome}, and is now ${showState(state)}`
      this.fail('durable', { node: observer.node, record, message })
    }
  }

  /** `files` are all the bytes on a node's disk, by where they lie. */
  checkPurged(node: number, files: Iterable<[place: string, bytes: Buffer]>, traces: readonly Trace[]): void {
    for (const [place, bytes] of files) {
      const trace = traces.find((one) => bytes.includes(one.bytes))
      if (trace)
        return this.fail('erased', { node, record: trace.record, message: `its ${trace.field} is in ${place}` })
    }
  }

  /**
   * Holds the nodes against each other and against the model of `records`, which are all that were sent to the
   * cluster or signed by its nodes. Returns that model.
   */
  async checkEnd(observers: readonly Observer[], records: readonly Identified[]): Promise<ReferenceModel> {
    const model = new ReferenceModel(this.plan.charter, records)
    const ids = [...new Set([...model.records.keys(), ...model.named])]
    const expected = {
      digest: digestOf(ids.filter((id) => model.admits(id))),
      states: ids.map((id) => model.stateOf(id)),
      answers: questionsAbout(records).map(
        (question) => [question, model.answers(question.lens, question.asOf, question)] as const
      )
    }
    let first: { node: number; digest: string; held: boolean[] } | undefined
    for (const observer of observers) {
      const { node } = observer
      const [digest, states] = [await observer.digest(), await observer.states(ids)]
      const held = states.map(isHeld)
      first ??= { node, digest, held }
      if (digest !== first.digest) {
        const record = ids.find((_, index) => held[index] !== first?.held[index])
        this.fail('converged', {
          node,
          record,
          message: `its digest is ${digest}; node ${first.node} has ${first.digest}`
        })
      }
      if (digest !== expected.digest) {
        const record = ids.find((id, index) => held[index] !== model.admits(id))
        this.fail('complete', { node, record, message: `its digest is ${digest}; the model has ${expected.digest}` })
      }
      ids.forEach((id, index) => this.compareState(node, id, states[index], expected.states[index]))
      for (const [question, answers] of expected.answers) {
        if (Object.keys(question).length > 1 && node > NODES_ASKED_ABOUT_THE_PAST) continue
        this.compareAnswers(node, question, await observer.answers(question), answers)
      }
    }
    for (const [record, node] of this.holders) {
      const verdict = model.verdicts.get(record)?.otherwise ?? model.verdicts.get(record)
      if (verdict?.outcome === 'admitted') continue
      const why = verdict?.broken
        ? `it fails "${verdict.broken}"`
        : verdict
          ? 'it should be pending'
          : 'no client sent it'
      this.fail('authorised', { node, record, message: `it was admitted, but ${why}` })
    }
    return model
  }

  private compareState(node: number, record: string, actual?: RecordState, expected?: RecordState): void {
    if (isHeld(actual)) this.sawAdmitted(node, record)
    // Pending and rejected records are not replicated, so most nodes have never heard of them.
    const isLocal = !isHeld(expected) && expected?.status !== 'erased'
    if (isLocal && (!actual || actual.status === expected?.status)) return
    // What was refused over an erased record waits for it, if it is sent again.
    if (isLocal && actual?.status === 'rejected' && this.plan.aftermath.refusable.has(record)) return
    if (showState(actual) === showState(expected)) return
    this.fail('standing', {
      node,
      record,
      message: `it is ${showState(actual)}; the model says ${showState(expected)}`
    })
  }

  private compareAnswers(node: number, question: Question, actual: FactAnswer[], expected: FactAnswer[]): void {
    const byFact = (answers: FactAnswer[]): Map<string, FactAnswer> => new Map(answers.map((a) => [factName(a), a]))
    const [ours, models] = [byFact(actual), byFact(expected)]
    const { lens = 'default', ...terms } = question
    const asked = `the ${lens} lens${Object.keys(terms).length > 0 ? ` with ${JSON.stringify(terms)}` : ''}`
    if (ours.size < actual.length) this.fail('lenses', { node, message: `${asked} lists a fact twice` })
    for (const fact of new Set([...models.keys(), ...ours.keys()])) {
      const [answer, right] = [ours.get(fact), models.get(fact)]
      if (showAnswer(answer) === showAnswer(right)) continue
      const message = `for ${fact}, ${asked} gives ${showAnswer(answer)}; the model gives ${showAnswer(right)}`
      return this.fail('lenses', { node, record: (right ?? answer)?.winner, message })
    }
  }
}

/** The default lens. Then each lens as of now, and at the very time of some record, where an off-by-one would show, or by its key. */
function questionsAbout(records: readonly Identified[]): Question[] {
  const named = LENS_NAMES.flatMap((lens, index) => {
    const record = records[Math.floor((records.length * (index + 1)) / (LENS_NAMES.length + 1))]
    const time = record?.body.time ?? 0
    const narrowed = record && index % 2 === 1 ? { by: [record.body.author] } : { knownAt: time }
    return [{ lens }, { lens, asOf: time }, { lens, ...narrowed }]
  })
  return [{}, ...named]
}
