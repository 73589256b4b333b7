/** `format.json`: the version of a data folder's layout, read before anything else is touched. */
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { EpistemeError, messageOf } from '../../errors.js'
import { makeFolder, writeFileAtomically } from '../../files.js'
import { CHARTER_FILE, INDEX_FOLDER, JOURNAL_FOLDER } from './volume.js'

export const DATA_FORMAT = 2
export const FORMER_FORMAT = 1

export const SCRATCH = 'scratch'
/** A sealed index, or a migration's store that is being swapped in. */
const SIGNS_OF_FORMAT_2 = [join(INDEX_FOLDER, 'SEAL'), SCRATCH]

const fileIn = (folder: string): string => join(folder, 'format.json')
const holdsAny = (folder: string, names: string[]): boolean => names.some((name) => existsSync(join(folder, name)))
const looksCurrent = (folder: string): boolean => holdsAny(folder, [JOURNAL_FOLDER, CHARTER_FILE])

export const holdsStore = (folder: string): boolean => looksCurrent(folder) || holdsAny(folder, [INDEX_FOLDER])

function damaged(folder: string, problem: string): EpistemeError {
  const likely = JSON.stringify({ format: looksCurrent(folder) ? DATA_FORMAT : FORMER_FORMAT })
  const remedy = `Restore it from a backup or, if no later version has used this folder, write ${likely} in it.`
  return new EpistemeError('bad_data_folder', `${fileIn(folder)} ${problem}. Nothing was changed. ${remedy}`)
}

export function writeFormat(folder: string): void {
  writeFileAtomically(fileIn(folder), JSON.stringify({ format: DATA_FORMAT }) + '\n')
}

/** Refuses a folder from a newer version, and one whose version can't be told. */
export function readFormat(folder: string): number {
  let format: unknown
  try {
    format = (JSON.parse(readFileSync(fileIn(folder), 'utf8')) as { format?: unknown } | null)?.format
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw damaged(folder, `can't be read (${messageOf(error)})`)
  }
  if (typeof format !== 'number' || !Number.isInteger(format) || format < FORMER_FORMAT)
    throw damaged(folder, 'is damaged: it names no data format')
  if (format === FORMER_FORMAT && looksCurrent(folder))
    throw damaged(folder, `says format ${FORMER_FORMAT}, but the folder holds files of format ${DATA_FORMAT}`)
  if (format === DATA_FORMAT && holdsStore(folder) && !looksCurrent(folder) && !holdsAny(folder, SIGNS_OF_FORMAT_2))
    throw damaged(
      folder,
      `says format ${DATA_FORMAT}, but the folder has no journal or charter, as in format ${FORMER_FORMAT}`
    )
  if (format <= DATA_FORMAT) return format
  const found = `${fileIn(folder)} says data format ${format}, and this version reads only up to format ${DATA_FORMAT}`
  throw new EpistemeError('newer_data_folder', `${found}. The folder was left untouched. Upgrade Episteme to open it.`)
}

/** Checks that this version can use the folder. With `create`, makes one that is not there. */
export function prepareFolder(folder: string, create: boolean): void {
  if (existsSync(fileIn(folder))) return void readFormat(folder)
  if (holdsStore(folder)) throw damaged(folder, 'is missing, though the folder holds a store')
  if (!create)
    throw new EpistemeError('bad_data_folder', `${folder} holds no Episteme data. Check node.data in the config.`)
  try {
    makeFolder(folder)
    writeFormat(folder)
  } catch (error) {
    const message = `${folder} can't be the data folder: ${messageOf(error)}. Change node.data.`
    throw new EpistemeError('bad_data_folder', message)
  }
}
