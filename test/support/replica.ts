import { onTestFinished } from 'vitest'
import { requests } from '../../src/contract/requests.js'
import { inlineVerifier } from '../../src/ingest/verifier.js'
import { queryFacts } from '../../src/query/facts.js'
import { describeRecord } from '../../src/query/records.js'
import { Replica } from '../../src/replica.js'
import { silentLogger, systemClock } from '../../src/runtime.js'
import { DataFolder } from '../../src/store/disk/data-folder.js'
import { tempFolder } from './folders.js'

/** The same volume, with `wrap` between its live index and whoever opens that. */
export function wrapIndex(volume, wrap) {
  const openIndex = volume.live.openIndex.bind(volume.live)
  volume.live.openIndex = async () => wrap(await openIndex())
  return volume
}

/** The same volume, with `write` in the place of its journal's flushed writes. It is given the real one to call. */
export function wrapWrites(volume, write) {
  const real = volume.live.files.write.bind(volume.live.files)
  volume.live.files.write = (...parameters) => write(() => real(...parameters))
  return volume
}

/**
 * A replica in a data folder on disk, closed when the test ends. To restart one, close it and pass its `folder` again.
 * `prepare` may change the volume first; any other option goes to `Replica.open`.
 */
export async function openReplica(charter, { folder = tempFolder(), prepare = (volume) => volume, ...parts } = {}) {
  const volume = DataFolder.open(folder, { create: true }).mount()
  prepare(volume)
  const defaults = { verifier: inlineVerifier, clock: systemClock, random: Math.random, log: silentLogger }
  const replica = await Replica.open({ charter, volume, ...defaults, ...parts }).catch((error) => {
    volume.close()
    throw error
  })
  const closeStore = replica.close.bind(replica)
  const close = () => closeStore().finally(() => volume.close())
  onTestFinished(close)
  return Object.assign(replica, { folder, close })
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
  const { status, quarantined, locked_out } = await replica.read((view) => describeRecord(view, id))
  return [status, quarantined && 'quarantined', locked_out && 'locked_out'].filter(Boolean).join(' ')
}

/** As `GET /v1/query`. */
export function query(replica, request = {}) {
  return replica.read((view) => queryFacts(view, requests.query.parse(request)), request.include_quarantined)
}
