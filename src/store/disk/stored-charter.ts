/** A store remembers the charter that judged its records, in its index and in a file of its own. */
import { EpistemeError } from '../../errors.js'
import {
  type Charter,
  charterDifferences,
  charterFromSummary,
  type CharterSummary,
  type PinnedOutcome
} from '../../governance/charter.js'
import { compareText } from '../../record/order.js'
import { decodeJson, encodeJson } from '../values.js'

interface StoredCharter {
  readonly fingerprint: string
  readonly summary: CharterSummary
  readonly pins: [string, PinnedOutcome][]
}

export function encodeCharter({ fingerprint, summary, carriedOver }: Charter): Buffer {
  const pins = [...carriedOver].sort(([a], [b]) => compareText(a, b))
  return encodeJson({ fingerprint, summary, pins } satisfies StoredCharter)
}

/** `undefined` unless every byte is right, which the fingerprint among them shows. */
export function decodeCharter(bytes: Buffer | undefined): Charter | undefined {
  try {
    const { summary, pins } = decodeJson<StoredCharter>(bytes as Buffer)
    const charter = charterFromSummary(summary, new Map(pins))
    return bytes?.equals(encodeCharter(charter)) ? charter : undefined
  } catch {
    return undefined
  }
}

export function demandSameCharter(configured: Charter, stored: Charter): void {
  const differences = charterDifferences(configured.summary, stored.summary, 'in the data folder')
  if (differences.length === 0) return
  const advice = 'Undo the change, or carry the records over with: episteme governance migrate --config FILE'
  throw new EpistemeError('charter_changed', `The config's charter has changed: ${differences.join('; ')}.\n${advice}`)
}
