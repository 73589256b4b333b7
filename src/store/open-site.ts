/** Opens the parts of a store, and checks that they fit together. */
import { using } from '../closing.js'
import type { Charter } from '../governance/charter.js'
import type { Alarm, Finding } from './damage.js'
import { checked } from './disk/checksums.js'
import type { Database, Rows } from './disk/database.js'
import { withMissFilter } from './disk/level/miss-filter.js'
import { renewable, type RenewableIndex } from './disk/renewable-index.js'
import { decodeCharter, demandSameCharter, encodeCharter } from './disk/stored-charter.js'
import { CHARTER_FILE, INDEX_FOLDER, type Site } from './disk/volume.js'
import { IndexDraft } from './draft.js'
import { BEGINNING, type Checkpoint, readCheckpoint, readNotes, sealIndex } from './indexes/checkpoint.js'
import { Erasures } from './indexes/erasures.js'
import { LockScopes } from './indexes/lock-scopes.js'
import { TimeOrder } from './indexes/order/time-order.js'
import { Positions } from './indexes/positions.js'
import { itemOf } from './journal/entries.js'
import { EventIds } from './journal/event-ids.js'
import { Journal } from './journal/journal.js'
import { keys, OFTEN_ABSENT } from './keys.js'
import type { Holding } from './ledger.js'
import { LocalLog } from './local/local-log.js'
import { waitingIds } from './local/waiting-room.js'
import type { Entry, StandingChange } from './values.js'
import { WireReader } from './wire-reader.js'

export interface OpenSite {
  /** The index as it is stored, and as it is read. */
  readonly database: Database
  readonly rows: Rows
  readonly renewal: Pick<RenewableIndex, 'generation' | 'renew'>
  readonly erasures: Erasures
  readonly journal: Journal
  readonly local: LocalLog
  readonly positions: Positions
  readonly wires: WireReader
  readonly order: TimeOrder
  readonly holding: Holding
  readonly notes: Map<string, unknown>
  readonly charterBytes: Buffer
  eventIds: EventIds
  checkpoint: Checkpoint
}

export const CHARTER_LOST: Finding = { file: CHARTER_FILE, problem: 'it is altered or missing' }

/** Makes an empty store. A crash may leave half of one, so do it on a scratch site. */
export async function createStore(site: Site, charter: Charter): Promise<void> {
  await using(await site.createIndex(), async (database) => {
    const draft = new IndexDraft(database)
    draft.add(keys.charter, encodeCharter(charter))
    await database.write(sealIndex(draft, { ...BEGINNING }))
    await Journal.create(site.files)
    await LocalLog.create(site.files)
    site.writeCharter(encodeCharter(charter))
  })
}

function checkCharter(site: Site, rows: Rows, charter: Charter, alarm: Alarm): Buffer {
  const indexed = rows.get(keys.charter)
  if (!indexed) throw alarm({ file: INDEX_FOLDER, problem: 'it has lost its charter' })
  if (!site.readCharter()?.equals(indexed)) throw alarm(CHARTER_LOST)
  if (!indexed.equals(encodeCharter(charter))) demandSameCharter(charter, decodeCharter(indexed) ?? charter)
  return indexed
}

export async function openSite(site: Site, charter: Charter, alarm: Alarm): Promise<OpenSite> {
  const renewal = renewable(site, await site.openIndex())
  const database = withMissFilter(renewal, OFTEN_ABSENT)
  try {
    const rows = checked(database, alarm)
    const indexed = readCheckpoint(rows, alarm)
    const charterBytes = checkCharter(site, rows, charter, alarm)
    const journal = new Journal(site.files, alarm)
    await journal.settle(indexed.position)
    const local = await LocalLog.open(site.files, alarm, indexed.localCommits)
    const order = await TimeOrder.load(rows, alarm)
    if (order.size !== indexed.records)
      throw alarm({ file: INDEX_FOLDER, problem: 'it has lost part of the sync order' })
    const notes = await readNotes(rows)
    const positions = new Positions(rows)
    const eventAt: Holding['eventAt'] = (seq) => {
      const place = positions.find(seq)
      return place && (itemOf(journal.read(place)) as Entry | StandingChange | undefined)
    }
    const lockScopes = await LockScopes.load(rows)
    return {
      ...{ database, rows, renewal, journal, local, positions, order, notes, charterBytes },
      wires: new WireReader(rows, positions, journal, charter.mayErase),
      holding: { charter, local, order, alarm, eventAt, lockScopes, presumedErased: new Set() },
      erasures: charter.mayErase ? await Erasures.load(rows, notes) : new Erasures(),
      eventIds: new EventIds(notes),
      checkpoint: { ...indexed, pending: waitingIds(local).length }
    }
  } catch (error) {
    await database.close()
    site.files.close()
    throw error
  }
}
