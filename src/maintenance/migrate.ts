/** Moves a stopped node's data to the charter that its config now states. */
import { dirname } from 'node:path'
import { writeCarriedOver } from '../config/carried-over.js'
import { loadConfig } from '../config/load.js'
import { nameCarriedOver } from '../config/write.js'
import { EpistemeError } from '../errors.js'
import { type Charter, charterDifferences, charterFromSummary } from '../governance/charter.js'
import { DataFolder } from '../store/data-folder.js'
import { Ledger } from '../store/ledger.js'
import { storedCharter } from '../store/stored-charter.js'
import { type Distrust, outcomesToPin } from './carry-over.js'
import { adopt, type Replayed, withReplay } from './replay.js'

interface MigrateOptions {
  /** Judge all of history by the new rules, and carry nothing over. */
  readonly rejudge?: boolean
  /** Carry over nothing that these keys signed from `since` on. */
  readonly distrust?: { readonly keys: readonly string[]; readonly since: number; readonly byDate?: boolean }
  /** Is shown what would change, and says whether to go ahead. */
  readonly approve: (preview: Preview) => Promise<boolean>
}

export interface Preview {
  readonly changes: string[]
  readonly fingerprint: string
  readonly records: number
  readonly digest: string
  readonly carried_over: number
  readonly set_aside: { id: string; kind: string; author: string }[]
  /** Records that stay, but are superseded, overruled or quarantined where they were not, or the reverse. */
  readonly standing_changed: number
}

export interface Migration extends Preview {
  readonly applied: boolean
  readonly carried_over_file: string | null
  readonly set_aside_file: string | null
}

function distrustOf({ rejudge = false, distrust }: MigrateOptions): Distrust {
  if (!distrust || rejudge) return () => rejudge
  const { keys, since, byDate } = distrust
  // A thief can backdate, but can't make this node have received a record before the theft.
  return ({ body, received }) => keys.includes(body.author) && (body.time >= since || (!byDate && received > since))
}

function checkMigration(old: Charter, next: Charter, { distrust }: MigrateOptions): void {
  if (old.name !== next.name) {
    throw new EpistemeError(
      'bad_config',
      `Every record is signed for the cluster "${old.name}", so its name can't change. Put it back.`
    )
  }
  const inOffice = (key: string) =>
    next.stewards.has(key) || next.operators.has(key) || next.automations.some((one) => one.key === key)
  const kept = distrust?.keys.find(inOffice)
  if (kept) throw new EpistemeError('bad_config', `${kept} still holds an office in the config. Remove it there first.`)
}

async function previewOf(
  before: Ledger,
  old: Charter,
  next: Charter,
  { store, unadmitted }: Replayed
): Promise<Preview> {
  const after = new Ledger(store.database)
  let changed = 0
  for await (const { seq } of after.records()) {
    const [was, is] = [before.standing(seq), after.standing(seq)]
    if (was.strikes > 0 !== is.strikes > 0 || was.overruled !== is.overruled || was.quarantined !== is.quarantined)
      changed++
  }
  return {
    changes: charterDifferences({ ...next.summary, carried_over: old.summary.carried_over }, old.summary, 'before'),
    fingerprint: next.fingerprint,
    records: store.size,
    digest: store.digest,
    carried_over: next.carriedOver.size,
    set_aside: unadmitted.map(({ id, body }) => ({ id, kind: body.kind, author: body.author })),
    standing_changed: changed
  }
}

/** Returns `undefined` if the data is under the config's charter already. */
export async function migrate(configFile: string, options: MigrateOptions): Promise<Migration | undefined> {
  const config = loadConfig(configFile)
  const folder = DataFolder.open(config.pathOf(config.node.data), { create: false })
  const database = await folder.openDatabase()
  try {
    const old = storedCharter(database)
    const decidesAnew = options.rejudge === true || options.distrust !== undefined
    if (!old || (old.fingerprint === config.charter.fingerprint && !decidesAnew)) return undefined
    checkMigration(old, config.charter, options)

    // The first node to migrate writes the file. The others are given it, so that all pin the same outcomes.
    const unpinned = charterFromSummary(config.charter.summary)
    const given = config.carriedOver?.charter === unpinned.fingerprint && !decidesAnew
    const ledger = new Ledger(database)
    const next = given
      ? config.charter
      : charterFromSummary(unpinned.summary, await outcomesToPin(ledger, old, unpinned, distrustOf(options)))

    return await withReplay(folder, database, next, async (replayed) => {
      if (replayed.damage.length > 0) {
        throw new EpistemeError(
          'damaged',
          `The store is damaged (${replayed.damage[0]}). First run: episteme verify --rebuild`
        )
      }
      const preview = await previewOf(ledger, old, next, replayed)
      if (!(await options.approve(preview)))
        return { ...preview, applied: false, carried_over_file: null, set_aside_file: null }
      // Config first: if this is cut short, running it again finds the file and finishes.
      const name = given ? (config.cluster.carried_over ?? '') : writeCarriedOver(dirname(configFile), next)
      if (!given) nameCarriedOver(configFile, name)
      return {
        ...preview,
        applied: true,
        carried_over_file: config.pathOf(name),
        set_aside_file: await adopt(folder, database, replayed)
      }
    })
  } finally {
    await database.close()
  }
}
