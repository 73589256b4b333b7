/** Moves a stopped node's data to the charter that its config now states. */
import { dirname } from 'node:path'
import { writeCarriedOver } from '../config/carried-over.js'
import { type Config, loadConfig } from '../config/load.js'
import { nameCarriedOver } from '../config/write.js'
import { EpistemeError } from '../errors.js'
import { type Charter, charterDifferences, charterFromSummary, holdsOffice } from '../governance/charter.js'
import { predatesTheft, standsAlike } from '../governance/standing.js'
import { openStore } from '../ingest/replay.js'
import { rebuild, type Rebuilt } from '../repair/rebuild.js'
import type { Remains } from '../repair/remains.js'
import { adopt, charterOf, describeFindings, formerRemains, type RepairParts, setAside } from '../repair/repair.js'
import { awaitsRefill, reportOf } from '../repair/report.js'
import { SiteRemains } from '../repair/site-remains.js'
import type { Logger } from '../runtime.js'
import { Damage } from '../store/damage.js'
import { decodeCharter } from '../store/disk/stored-charter.js'
import type { Site } from '../store/disk/volume.js'
import type { Ledger } from '../store/ledger.js'
import type { Store } from '../store/store.js'
import { type Distrust, outcomesToPin } from './carry-over.js'
import { withVolume } from './offline.js'

interface MigrateOptions {
  /** Judge all of history by the new rules, and carry nothing over. */
  readonly rejudge?: boolean
  /** Carry over nothing that these keys signed from `since` on. */
  readonly distrust?: { readonly keys: readonly string[]; readonly since: number; readonly byDate?: boolean }
  /** Is shown what would change, and says whether to go ahead. */
  readonly approve: (preview: Preview) => Promise<boolean>
  readonly log?: Logger
}

export interface Preview {
  readonly changes: string[]
  readonly fingerprint: string
  readonly records: number
  readonly digest: string
  readonly carried_over: number
  readonly set_aside: { id: string; kind: string; author: string }[]
  /** Records that stay, but are superseded, overruled, locked out or quarantined where they were not, or the reverse. */
  readonly standing_changed: number
  /** The keys whose records are pinned for want of a rank, those with the most first. */
  readonly unranked: { key: string; records: number }[]
}

export interface Migration extends Preview {
  readonly applied: boolean
  readonly carried_over_file: string | null
  readonly set_aside_file: string | null
}

function distrustOf({ rejudge = false, distrust }: MigrateOptions): Distrust {
  if (!distrust || rejudge) return () => rejudge
  const { keys, since, byDate: by_date } = distrust
  return ({ body: { author, time }, received }) =>
    keys.includes(author) && !predatesTheft({ since, by_date }, { time, received })
}

function checkMigration(old: Charter, next: Charter, { distrust }: MigrateOptions): void {
  if (old.name !== next.name) {
    throw new EpistemeError(
      'bad_config',
      `Every record is signed for the cluster "${old.name}", so its name can't change. Put it back.`
    )
  }
  if (next.edition < old.edition)
    throw new EpistemeError(
      'bad_config',
      "The cluster has edition 2 of the rules, and can't go back. Put edition = 2 back."
    )
  const kept = distrust?.keys.find((key) => holdsOffice(next, key))
  if (kept) throw new EpistemeError('bad_config', `${kept} still holds an office in the config. Remove it there first.`)
}

function demandErasuresKept({ leftOut }: Rebuilt): void {
  const erasure = leftOut.find(({ body }) => body.kind === 'erase')
  if (!erasure) return
  const cause = `The carried-over file was made on a node that lacked the erasure ${erasure.id}, which would be undone.`
  throw new EpistemeError(
    'bad_config',
    `${cause} Take carried_over out of the config, migrate this node, and give its file to the others.`
  )
}

function previewOf(
  before: Ledger,
  old: Charter,
  next: Charter,
  { store, leftOut }: Rebuilt
): Omit<Preview, 'unranked'> {
  const after = store.ledger()
  let changed = 0
  for (const { seq } of after.records()) if (!standsAlike(before.standing(seq), after.standing(seq))) changed++
  return {
    changes: charterDifferences({ ...next.summary, carried_over: old.summary.carried_over }, old.summary, 'before'),
    fingerprint: next.fingerprint,
    records: store.size,
    digest: store.digest,
    carried_over: next.carriedOver.size,
    set_aside: leftOut.map(({ id, body }) => ({ id, kind: body.kind, author: body.author })),
    standing_changed: changed
  }
}

function notWhole(problem: string, remedy = 'First run: episteme verify --rebuild'): EpistemeError {
  return new EpistemeError('damaged', `The store is damaged (${problem}). ${remedy}`)
}

async function rebuildWhole(remains: Remains, site: Site, parts: RepairParts): Promise<Rebuilt> {
  const rebuilt = await rebuild(remains, site, parts, { doing: 'judging the records again', mayWait: false })
  await remains.loss()
  const [finding] = describeFindings(remains.findings)
  if (finding === undefined) return rebuilt
  await rebuilt.store.close()
  throw notWhole(finding)
}

/** A folder in data format 1 is read through a copy in format 2, so that a dry run leaves it as it is. */
async function openOld(former: Remains | undefined, parts: RepairParts): Promise<{ site: Site; store: Store }> {
  const site = former ? parts.volume.scratch('former') : parts.volume.live
  const store = former ? (await rebuildWhole(former, site, parts)).store : await openStore(site, parts)
  await former?.close()
  if (!awaitsRefill(reportOf(store))) return { site, store }
  await store.close()
  throw notWhole(
    'it has lost records',
    'Let a peer refill it under the old charter, or run: episteme verify --accept-loss'
  )
}

/** The first node to migrate writes the carried-over file. The others are given it, so that all pin the same outcomes. */
function isGiven({ charter, carriedOver }: Config, { rejudge, distrust }: MigrateOptions): boolean {
  return carriedOver?.charter === charterFromSummary(charter.summary).fingerprint && !rejudge && !distrust
}

async function moveOver(configFile: string, config: Config, parts: RepairParts, options: MigrateOptions) {
  const { volume, clock, verifier } = parts
  const former = await formerRemains(parts)
  const closing: { close(): Promise<void> }[] = former ? [former] : []
  try {
    const old = charterOf(former ?? { charter: decodeCharter(volume.live.readCharter()) }, volume)
    if (old.fingerprint === config.charter.fingerprint && !options.rejudge && !options.distrust) return undefined
    checkMigration(old, config.charter, options)
    const { site, store } = await openOld(former, { ...parts, charter: old })
    closing.push(store)

    const given = isGiven(config, options)
    const unpinned = charterFromSummary(config.charter.summary)
    const { pins, unranked } = given
      ? { pins: config.charter.carriedOver, unranked: [] }
      : outcomesToPin(store.ledger(), old, unpinned, distrustOf(options))
    const next = charterFromSummary(unpinned.summary, pins)
    const remains = SiteRemains.of(site, store, { clock, verifier: former ? undefined : verifier })
    const rebuilt = await rebuildWhole(remains, volume.scratch(), { ...parts, charter: next })
    closing.push(rebuilt.store)
    demandErasuresKept(rebuilt)
    const authors = [...unranked].map(([key, records]) => ({ key, records })).sort((a, b) => b.records - a.records)
    const preview = { ...previewOf(store.ledger(), old, next, rebuilt), unranked: authors }
    if (!(await options.approve(preview)))
      return { ...preview, applied: false, carried_over_file: null, set_aside_file: null }

    // Config first: if this is cut short, running it again finds the file and finishes.
    const name = given ? (config.cluster.carried_over ?? '') : writeCarriedOver(dirname(configFile), next)
    if (!given) nameCarriedOver(configFile, name)
    const file = setAside(volume, rebuilt.leftOut)
    await store.close()
    await adopt(remains, rebuilt, await remains.loss(), parts)
    return { ...preview, applied: true, carried_over_file: config.pathOf(name), set_aside_file: file }
  } catch (error) {
    throw error instanceof Damage ? notWhole(describeFindings([error.finding]).join()) : error
  } finally {
    for (const part of closing) await part.close()
  }
}

/** Returns `undefined` if the data is under the config's charter already. */
export async function migrate(configFile: string, options: MigrateOptions): Promise<Migration | undefined> {
  const config = loadConfig(configFile)
  return withVolume(config, options, async (parts) =>
    parts.volume.isBlank() ? undefined : moveOver(configFile, config, parts, options)
  )
}
