/** What the node made of writes that may be tried again. They form a queue, whose oldest make way for new ones. */
import { LIMITS } from '../../limits.js'
import type { Draft } from '../draft.js'
import { localKeys } from '../keys.js'
import { decodeJson, encodeJson } from '../values.js'

const QUEUE = localKeys.answer('')
const slotKey = (number: number): string => localKeys.answer(`#${number}`)

interface Queue {
  first: number
  next: number
  bytes: number
}

export function recallAnswer(local: Pick<Draft, 'get'>, name: string): unknown {
  const bytes = local.get(localKeys.answer(name))
  return bytes && decodeJson(bytes)
}

/** `name` is a hash, in hex. */
export function keepAnswer(local: Draft, name: string, answer: unknown): void {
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
