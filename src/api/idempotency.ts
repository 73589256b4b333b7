/**
 * `Idempotency-Key`. The node dates and signs an unsigned write, so a second try would make other records. Under a
 * key, the records are kept before they are written and the answer after, so a retry gets the same even across a crash.
 */
import { hash } from 'node:crypto'
import { EpistemeError } from '../errors.js'
import { decodeTrusted, type Flaw, isFlaw } from '../record/wire.js'
import { statusOf } from './failures.js'
import type { Answer, Call, Services } from './route.js'
import type { Write } from './unsigned-batch.js'

const HEADER = 'idempotency-key'
const KEY = /^[\x20-\x7e]{1,255}$/

type PackedWrite = (string | Flaw)[] | { code: string; message: string }

/** With neither `writes` nor `answer`, the write was refused, and may be tried afresh. */
interface Kept {
  readonly request: string
  readonly writes?: PackedWrite[]
  readonly answer?: Answer
  /** The records whose content it may hold. Their erasure leaves only `request`, and sets `erased`. */
  readonly quotes?: string[] | 'any'
  readonly erased?: true
}

interface Steps {
  draft(): Promise<Write[]>
  carryOut(writes: Write[]): Promise<Answer>
}

function pack(write: Write): PackedWrite {
  if (write instanceof EpistemeError) return { code: write.code, message: write.message }
  return write.map((item) => (isFlaw(item) ? item : Buffer.from(item.wire).toString('base64')))
}

function unpack(write: PackedWrite): Write {
  if (!Array.isArray(write)) return new EpistemeError(write.code, write.message)
  return write.map((item) => (typeof item === 'string' ? decodeTrusted(Buffer.from(item, 'base64')) : item))
}

const idsIn = (writes: Write[]): string[] =>
  writes.flatMap((write) => (write instanceof EpistemeError ? [] : write.flatMap(({ id }) => id ?? [])))

/** Most answers are ids alone. An edit by fact gives its winner's value, and an undo the values of many claims. */
function quotedBy({ json }: Answer): Kept['quotes'] {
  const { winner, changes } = json as { winner?: string | null; changes?: unknown }
  return changes ? 'any' : winner ? [winner] : undefined
}

/** `drafted` is what an earlier try was about to write, and may have. Call `keep` before each write. */
type Attempt = (drafted: Write[] | undefined, keep: (writes: Write[]) => Promise<void>) => Promise<Answer>

async function tryOnce({ answers }: Services, name: string, request: string, attempt: Attempt): Promise<Answer> {
  const kept = answers.recall(name) as Kept | undefined
  if ((kept?.answer ?? kept?.writes ?? kept?.erased) && kept?.request !== request) {
    throw new EpistemeError('key_reused', 'This Idempotency-Key was used for another request. Give each write its own.')
  }
  if (kept?.erased) {
    const cause = 'This request was taken before, and an erasure has since removed its answer.'
    throw new EpistemeError('erased', `${cause} Nothing was written again.`)
  }
  if (kept?.answer) return kept.answer
  const store = (kept: Kept): Promise<void> => answers.keep(name, kept)
  const keep = (writes: Write[]) => store({ request, writes: writes.map(pack), quotes: idsIn(writes) })
  const answer = await attempt(kept?.writes?.map(unpack), keep).catch(async (error: unknown) => {
    if (error instanceof EpistemeError && statusOf(error.code) < 500 && answers.recall(name)) await store({ request })
    throw error
  })
  await store({ request, answer, quotes: quotedBy(answer) })
  return answer
}

/** For a write that is drafted once. */
export function idempotently(call: Call, route: string, steps: Steps): Promise<Answer> {
  return onceOnly(call, route, async (drafted, keep) => {
    const writes = drafted ?? (await steps.draft())
    if (!drafted) await keep(writes)
    return steps.carryOut(writes)
  })
}

/** `route` tells one request from another, with the body. A write that the caller has signed needs no key. */
export async function onceOnly(call: Call, route: string, work: Attempt): Promise<Answer> {
  const { services, signer, body } = call
  const key = call.header(HEADER)
  if (key === undefined || !signer) return work(undefined, () => Promise.resolve())
  if (!KEY.test(key)) throw new EpistemeError('bad_request', 'An Idempotency-Key is 1 to 255 ASCII characters.')
  const name = hash('sha256', signer.publicKey + key)
  const request = hash('sha256', `${route} ${hash('sha256', body)}`)
  const { underWay } = services.answers
  // A retry may overtake the first try, and waits for it.
  const attempt = () => tryOnce(services, name, request, work)
  const answer = (underWay.get(name) ?? Promise.resolve()).then(attempt, attempt)
  underWay.set(name, answer)
  return answer.finally(() => underWay.get(name) === answer && underWay.delete(name))
}
