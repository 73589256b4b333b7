/** Batches in which signed records and unsigned writes may be mixed. */
import { z } from 'zod'
import { EpistemeError } from '../errors.js'
import type { Checked } from '../ingest/batch.js'
import { LIMITS } from '../limits.js'
import { totalBytes } from '../record/bytes.js'
import { headerFor, steadyTime } from '../record/compose.js'
import { KINDS, type SignedRecord } from '../record/schema.js'
import { type Signer, signRecord } from '../record/signer.js'
import { refuseRounding, type Unsigned } from './bodies.js'
import { statusOf } from './failures.js'
import { type Services, validated } from './route.js'
import { complete } from './unsigned.js'

const WRITES_BETWEEN_BREATHS = 100
/** A short ruling can stand for megabytes of spares. */
const MOST_DRAFTED_BYTES = 2 * LIMITS.requestBytes

const withKind = z.looseObject({ kind: z.enum(KINDS) })

/** What carries out one item of a batch: its records, or why the node could not draft them. */
export type Write = readonly Checked[] | EpistemeError

export async function draftWrites(
  services: Services,
  signer: Signer,
  items: readonly (Checked | Unsigned)[]
): Promise<Write[]> {
  const { charter, clock } = services
  const lastTimes = new Map<string, number>()

  /** A large batch outruns the clock, and the later of two writes on one thing must still be dated later. */
  function timeFor({ subject, predicate, target, agent }: Record<string, unknown>): number {
    const thing = JSON.stringify([subject, predicate, target, agent])
    const time = Math.max(steadyTime(clock.now()), (lastTimes.get(thing) ?? 0) + 1)
    lastTimes.set(thing, time)
    return time
  }

  return services.read(async (view) => {
    async function draft({ unsigned, text }: Unsigned): Promise<SignedRecord[] | EpistemeError> {
      try {
        refuseRounding(text)
        const fields = validated(withKind, unsigned)
        const header = headerFor(charter.name, signer.publicKey, timeFor(fields), charter.erasure)
        return (await complete(view, fields.kind, header, unsigned)).map((body) => signRecord(body, signer))
      } catch (error) {
        if (error instanceof EpistemeError && statusOf(error.code) < 500) return error
        throw error
      }
    }

    const writes: Write[] = []
    let bytes = 0
    for (const item of items) {
      if (!('unsigned' in item)) {
        writes.push([item])
        continue
      }
      const drafted = await draft(item)
      if (Array.isArray(drafted) && (bytes += totalBytes(drafted.map(({ wire }) => wire))) > MOST_DRAFTED_BYTES)
        throw new EpistemeError('too_large', 'These writes take more records than fit in one batch. Send fewer.')
      if (writes.push(drafted) % WRITES_BETWEEN_BREATHS === 0) await clock.breathe()
    }
    return writes
  }, true)
}
