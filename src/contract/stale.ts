import { EpistemeError } from '../errors.js'
import type { Value } from '../record/schema.js'

interface Present {
  readonly subject: string
  readonly predicate: string
  readonly winner: string | null
  readonly value: Value | null
}

/** A write's condition failed. It says how the fact stands now. */
export class StaleError extends EpistemeError implements Present {
  readonly subject: string
  readonly predicate: string
  readonly winner: string | null
  readonly value: Value | null

  constructor({ subject, predicate, winner, value }: Present) {
    const state = winner ? `its winner is now ${winner}` : 'it has no value now'
    super('stale', `The fact is not as expected: ${state}. Nothing was written. Read it again, and decide anew.`)
    this.subject = subject
    this.predicate = predicate
    this.winner = winner
    this.value = value
  }
}

/** An error as the API and `--json` give it. */
export function errorJson(
  code: string,
  message: string,
  error: unknown
): { code: string; message: string } & Partial<Present> {
  if (!(error instanceof StaleError)) return { code, message }
  const { subject, predicate, winner, value } = error
  return { code, message, subject, predicate, winner, value }
}
