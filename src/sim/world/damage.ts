/** The ways in which a simulated disk goes bad. */
import type { Changes } from '../../store/disk/database.js'
import type { Dice } from '../dice.js'
import type { DamageKind } from '../scenario/schema.js'
import type { Contents } from './disk.js'
import type { MemoryFiles } from './memory-files.js'

const LOCAL_LOG = 'local.log'
/** A few records. */
const TAIL_BYTES = 1000

/** Damage that was done, and how far it reaches if it was done to the journal. */
export interface Harm {
  readonly kind: DamageKind
  readonly upTo?: number
  /** The index entry that it hit. */
  readonly key?: string
}

/** `undefined` if there was nothing to damage. */
type Blow = (contents: Contents, dice: Dice) => Omit<Harm, 'kind'> | undefined
/** Returns where the damaged bytes end. */
type FileBlow = (files: MemoryFiles, name: string, size: number, dice: Dice) => number

/** Half the time near the end, where damage is hardest to tell from a write that was cut short. */
const somewhereIn = (size: number, dice: Dice): number =>
  dice.between(dice.chance(0.5) ? Math.max(0, size - TAIL_BYTES) : 0, size - 1)

const flipBit: FileBlow = (files, name, size, dice) => {
  const at = somewhereIn(size, dice)
  files.flip(name, at, dice.between(0, 7))
  return at + 1
}

const cutEnd: FileBlow = (files, name, size, dice) => {
  files.cut(name, somewhereIn(size, dice))
  return size
}

const loseFile: FileBlow = (files, name, size) => {
  files.remove(name)
  return size
}

const inJournal =
  (blow: FileBlow): Blow =>
  ({ files }, dice) => {
    const file = dice.pickIfAny([...files.sizes()].filter(([name, size]) => /^\d/.test(name) && size > 0))
    return file && { upTo: parseInt(file[0]) + blow(files, ...file, dice) }
  }

const inLocalLog =
  (blow: FileBlow): Blow =>
  ({ files }, dice) => {
    const size = files.sizes().get(LOCAL_LOG)
    if (size === undefined || (size === 0 && blow !== loseFile)) return undefined
    blow(files, LOCAL_LOG, size, dice)
    return {}
  }

function withFlippedBit(bytes: Buffer, dice: Dice): Buffer {
  const [copy, at] = [Buffer.from(bytes), dice.between(0, bytes.length - 1)]
  copy.writeUInt8(copy.readUInt8(at) ^ (1 << dice.between(0, 7)), at)
  return copy
}

/** Each index is as likely as another, however few entries it has. */
function someEntry(entries: Changes, dice: Dice): [string, Buffer] | undefined {
  const present = [...entries].filter((entry): entry is [string, Buffer] => entry[1] !== undefined)
  const index = dice.pickIfAny([...new Set(present.map(([key]) => key[0]))])
  return dice.pickIfAny(present.filter(([key]) => key[0] === index))
}

const inIndex =
  (candidates: (contents: Contents) => Changes, spoil: (value: Buffer, dice: Dice) => Buffer | undefined): Blow =>
  (contents, dice) => {
    const entry = contents.table && someEntry(candidates(contents), dice)
    if (!entry) return undefined
    // The damage lies in what is flushed, so no power cut takes it back.
    contents.undoLog = []
    contents.table?.apply(new Map([[entry[0], spoil(entry[1], dice)]]))
    return { key: entry[0] }
  }

const everyEntry = ({ table }: Contents): Changes => table?.entries() ?? new Map()

const BLOWS: Record<DamageKind, Blow> = {
  journal_bit: inJournal(flipBit),
  journal_end: inJournal(cutEnd),
  journal_file: inJournal(loseFile),
  local_bit: inLocalLog(flipBit),
  local_end: inLocalLog(cutEnd),
  local_file: inLocalLog(loseFile),
  index_bit: inIndex(everyEntry, withFlippedBit),
  index_entry: inIndex(everyEntry, () => undefined),
  index_stale: inIndex(
    ({ overwritten }) => overwritten,
    (value) => value
  ),
  index_end: (contents) => {
    contents.loseIndexWrites(0)
    return {}
  },
  index_file: (contents) => {
    contents.table = undefined
    return {}
  },
  charter_bit: (contents, dice) => {
    contents.charter &&= withFlippedBit(contents.charter, dice)
    return {}
  },
  charter_file: (contents) => {
    contents.charter = undefined
    return {}
  }
}

/** Returns whether there was anything of that kind to damage. */
export function damage(contents: Contents, kind: DamageKind, dice: Dice): boolean {
  const harm = BLOWS[kind](contents, dice)
  // An index that ends early is what any power cut may leave, so it is no excuse for a repair.
  if (harm && kind !== 'index_end') contents.harms.push({ kind, ...harm })
  return harm !== undefined
}
