/** Damages the data folder of a node that has been killed. */
import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { CHARTER_FILE, INDEX_FOLDER, JOURNAL_FOLDER } from '../../store/disk/volume.js'
import type { Dice } from '../dice.js'
import type { DamageKind } from '../scenario/schema.js'

type Blow = (path: string, size: number, dice: Dice) => void

const flipBit: Blow = (path, size, dice) => {
  const [bytes, at] = [readFileSync(path), dice.between(0, size - 1)]
  bytes.writeUInt8(bytes.readUInt8(at) ^ (1 << dice.between(0, 7)), at)
  writeFileSync(path, bytes)
}
const cutEnd: Blow = (path, size, dice) => truncateSync(path, dice.between(0, size - 1))
const loseFile: Blow = (path) => rmSync(path)

const JOURNAL = [JOURNAL_FOLDER, /^\d+\.log$/] as const
const LOCAL_LOG = [JOURNAL_FOLDER, /^local\.log$/] as const
const INDEX = [INDEX_FOLDER, /\.(log|ldb)$|^MANIFEST|^CURRENT$/] as const
const CHARTER = ['', new RegExp(`^${CHARTER_FILE}$`)] as const

/** LevelDB's files give no way to lose just one entry, or to bring an old one back. */
const BLOWS: Partial<Record<DamageKind, [folder: string, names: RegExp, blow: Blow]>> = {
  journal_bit: [...JOURNAL, flipBit],
  journal_end: [...JOURNAL, cutEnd],
  journal_file: [...JOURNAL, loseFile],
  local_bit: [...LOCAL_LOG, flipBit],
  local_end: [...LOCAL_LOG, cutEnd],
  local_file: [...LOCAL_LOG, loseFile],
  index_bit: [...INDEX, flipBit],
  index_end: [INDEX_FOLDER, /\.log$/, cutEnd],
  index_file: [...INDEX, loseFile],
  charter_bit: [...CHARTER, flipBit],
  charter_file: [...CHARTER, loseFile]
}

export const canDamageFolder = (kind: DamageKind): boolean => kind in BLOWS

/** Returns whether there was anything of that kind to damage. */
export function damageFolder(dataFolder: string, kind: DamageKind, dice: Dice): boolean {
  const [within = '', names, blow] = BLOWS[kind] ?? []
  const folder = join(dataFolder, within)
  if (!names || !blow || !existsSync(folder)) return false
  const paths = readdirSync(folder).flatMap((name) => (names.test(name) ? join(folder, name) : []))
  const path = dice.pickIfAny(paths.filter((path) => blow === loseFile || statSync(path).size > 0).sort())
  if (path) blow(path, statSync(path).size, dice)
  return path !== undefined
}
