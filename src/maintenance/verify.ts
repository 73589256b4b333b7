/** Checks a stopped node's signatures, indexes and digest against its records, and can rebuild from them. */
import type { Config } from '../config/load.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { DataFolder } from '../store/data-folder.js'
import type { Database } from '../store/database.js'
import { compareIndexes } from '../store/journal-copy.js'
import { lastSeqIn } from '../store/store.js'
import { storedCharter } from '../store/stored-charter.js'
import { adopt, withReplay } from './replay.js'

interface Verification {
  /** The records that are sound, and their digest. */
  readonly records: number
  readonly digest: string
  readonly damage: string[]
  readonly rebuilt: boolean
  readonly set_aside_file: string | null
}

async function openReadable(folder: DataFolder): Promise<{ database: Database; charter?: Charter }> {
  const database = await folder.openDatabase()
  try {
    await lastSeqIn(database)
    return { database, charter: storedCharter(database) }
  } catch (error) {
    await database.close()
    throw new EpistemeError(
      'damaged',
      `LevelDB's files are damaged (${messageOf(error)}). Run: episteme verify --rebuild`
    )
  }
}

export async function verifyStore(config: Config, rebuild: boolean): Promise<Verification> {
  const folder = DataFolder.open(config.pathOf(config.node.data), { create: false })
  const repairs: string[] = []
  const { database, charter = config.charter } = await openReadable(folder).catch(async (error: unknown) => {
    if (!rebuild || codeOf(error) !== 'damaged') throw error
    repairs.push("LevelDB's files: they could not be opened, and were salvaged")
    await folder.repairFiles()
    return openReadable(folder)
  })
  try {
    return await withReplay(folder, database, charter, async (replayed) => {
      const { store, unadmitted } = replayed
      const orphans = unadmitted.map(
        ({ id }) => `record ${id}: what it needs is lost, or the charter does not admit it`
      )
      const damage = [...repairs, ...replayed.damage, ...orphans, ...(await compareIndexes(database, store))]
      const found = { records: store.size, digest: store.digest, damage, rebuilt: rebuild }
      return { ...found, set_aside_file: rebuild ? await adopt(folder, database, replayed) : null }
    })
  } finally {
    await database.close()
  }
}
