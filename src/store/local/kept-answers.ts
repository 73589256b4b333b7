/** What the node made of writes that may be tried again. They form a queue, whose oldest make way for new ones. */
import { LIMITS } from '../../limits.js'
import type { Draft } from '../draft.js'
import { localKeys } from '../keys.js'
import { decodeJson, encodeJson } from '../values.js'
import type { LocalLog } from './local-log.js'

const QUEUE = localKeys.answer('')
const slotKey = (number: number): string => localKeys.answer(`#${number}`)

const NAME = /^[0-9a-f]{64}$/

export interface KeptAnswer {
  /** Tells the request from others, and shows nothing of it. */
  readonly request: string
  /** The records whose content the rest may hold, or `any` where that can't be told. */
  readonly quotes?: readonly string[] | 'any'
  /** Set once an erasure has taken the rest. */
  readonly erased?: true
}

interface Queue {
  first: number
  next: number
  bytes: number
}

export function recallAnswer(local: Pick<Draft, 'get'>, name: string): KeptAnswer | undefined {
  const bytes = local.get(localKeys.answer(name))
  return bytes && decodeJson<KeptAnswer>(bytes)
}

export const mayQuote = ({ quotes = [] }: KeptAnswer, ids: ReadonlySet<string>): boolean =>
  quotes === 'any' || quotes.some((id) => ids.has(id))

/** A retry must still write nothing, so the request stays known. */
export const withoutContent = ({ request }: KeptAnswer): KeptAnswer => ({ request, erased: true })

/** For each answer, its name if it may hold the content of one of these records. */
export function* answersQuoting(local: LocalLog, ids: ReadonlySet<string>): Generator<string | undefined> {
  for (const name of local.keysStarting(QUEUE).map((key) => key.slice(QUEUE.length))) {
    const kept = NAME.test(name) && recallAnswer(local, name)
    yield kept && mayQuote(kept, ids) ? name : undefined
  }
}

export function eraseAnswer(local: Draft, name: string): void {
  const kept = recallAnswer(local, name)
  if (kept) keepAnswer(local, name, withoutContent(kept))
}

/** `name` is a hash, in hex. */
export function keepAnswer(local: Draft, name: string, answer: KeptAnswer): void {
  const stored = local.get(QUEUE)
  const queue = stored ? decodeJson<Queue>(stored) : { first: 0, next: 0, bytes: 0 }
  const replace = (key: string, value: Buffer | undefined): void => {
    queue.bytes += (value?.length ?? 0) - (local.get(key)?.length ?? 0)
    local.set(key, value)
  }
  if (!local.get(localKeys.answer(name))) local.set(slotKey(queue.next++), Buffer.from(name))
  replace(localKeys.answer(name), encodeJson(answer))
  const isFull = (): boolean => queue.next - queue.first > LIMITS.keptAnswers || queue.bytes > LIMITS.keptAnswerBytes
  for (; queue.next - queue.first > 1 && isFull(); queue.first++) {
    const oldest = local.get(slotKey(queue.first))
    if (oldest) replace(localKeys.answer(oldest.toString()), undefined)
    local.set(slotKey(queue.first), undefined)
  }
  local.set(QUEUE, encodeJson(queue))
}
