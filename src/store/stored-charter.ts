/** A store remembers the charter that judged its records. */
import { EpistemeError } from '../errors.js'
import {
  type Charter,
  charterDifferences,
  charterFromSummary,
  type CharterSummary,
  type PinnedOutcome
} from '../governance/charter.js'
import type { Database, Rows } from './database.js'
import { keys } from './keys.js'
import { decodeJson, encodeJson } from './values.js'

function storedSummary(rows: Rows): CharterSummary | undefined {
  const bytes = rows.get(keys.meta('charter'))
  return bytes && decodeJson<CharterSummary>(bytes)
}

export function storedCharter(rows: Rows): Charter | undefined {
  const summary = storedSummary(rows)
  const pins = rows.get(keys.meta('carried_over'))
  return summary && charterFromSummary(summary, new Map(pins ? decodeJson<[string, PinnedOutcome][]>(pins) : []))
}

/** Binds a new store to the charter, or checks that an old one is bound to it. */
export async function bindCharter(database: Database, charter: Charter): Promise<void> {
  const stored = storedSummary(database)
  if (!stored) {
    const changes = new Map([
      [keys.meta('charter'), encodeJson(charter.summary)],
      [keys.meta('carried_over'), encodeJson([...charter.carriedOver])]
    ])
    return database.write(changes, { flush: true })
  }
  const differences = charterDifferences(charter.summary, stored, 'in the data folder')
  if (differences.length > 0) {
    const advice = 'Undo the change, or carry the records over with: episteme governance migrate --config FILE'
    throw new EpistemeError(
      'charter_changed',
      `The config's charter has changed: ${differences.join('; ')}.\n${advice}`
    )
  }
}
