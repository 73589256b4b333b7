import { onTestFinished } from 'vitest'
import { requests } from '../../src/contract/requests.js'
import { inlineVerifier } from '../../src/ingest/verifier.js'
import { queryFacts } from '../../src/query/facts.js'
import { describeRecord } from '../../src/query/records.js'
import { Replica } from '../../src/replica.js'
import { silentLogger, systemClock } from '../../src/runtime.js'
import { DataFolder } from '../../src/store/data-folder.js'
import { tempFolder } from './folders.js'

/**
 * A replica over LevelDB on disk, closed when the test ends. To restart one, close it and pass its `folder` again.
 * `wrap` may stand between the replica and its database; any other option goes to `Replica.open`.
 */
export async function openReplica(charter, { folder = tempFolder(), wrap = (database) => database, ...parts } = {}) {
  const database = wrap(await DataFolder.open(folder, { create: true }).openDatabase())
  const defaults = { verifier: inlineVerifier, clock: systemClock, log: silentLogger }
  const replica = await Replica.open({ charter, database, ...defaults, ...parts }).catch(async (error) => {
    await database.close()
    throw error
  })
  onTestFinished(() => replica.close())
  return Object.assign(replica, { folder })
}

/** Submits signed records in one call, and returns their receipts. */
export function deliver(replica, records, source = { via: 'client' }) {
  return replica.ingest.submit(
    records.map(({ wire }) => wire),
    source
  )
}

/** Such as `live` or `upheld quarantined`, as the scenario vectors spell it. */
export async function standingOf(replica, { id }) {
  const { status, quarantined } = await replica.read((view) => describeRecord(view, id))
  return quarantined ? `${status} quarantined` : status
}

/** As `GET /v1/query`. */
export function query(replica, request = {}) {
  return replica.read((view) => queryFacts(view, requests.query.parse(request)), request.include_quarantined)
}
