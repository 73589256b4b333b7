/** Puts a sound store in the place of one that is damaged, or of an earlier data format. */
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { openStore } from '../ingest/replay.js'
import type { Verifier } from '../ingest/verifier.js'
import { toJson } from '../record/json.js'
import type { SignedRecord } from '../record/schema.js'
import { Damage, describeFinding, type Finding } from '../store/damage.js'
import { demandSameCharter } from '../store/disk/stored-charter.js'
import { CHARTER_FILE, type Volume } from '../store/disk/volume.js'
import { createStore } from '../store/open-site.js'
import type { Store } from '../store/store.js'
import { FormerRemains } from './former-remains.js'
import { rebuild, type Rebuilding, type Rebuilt } from './rebuild.js'
import type { Loss, Remains } from './remains.js'
import { type Report, REPORT_NOTE, totalLoss } from './report.js'
import { type Salvaging, SiteRemains } from './site-remains.js'

const LISTED_FINDINGS = 20

export interface RepairParts extends Rebuilding {
  readonly volume: Volume
  readonly verifier: Verifier
}

/** The charter that judged a store's records. */
export function charterOf({ charter }: Pick<Remains, 'charter'>, volume: Volume): Charter {
  if (charter) return charter
  const cause = `${volume.path} has lost its record of the charter, in ${CHARTER_FILE} and in the index alike.`
  const remedy = `Restore ${CHARTER_FILE} from a backup, or from another node. Or, if the config's charter is the one that the records were judged under, run: episteme verify --accept-loss`
  throw new EpistemeError('damaged', `${cause} ${remedy}`)
}

export function describeFindings(findings: readonly Finding[]): string[] {
  return [...new Set(findings.map(describeFinding))]
}

export function setAside(volume: Volume, records: readonly SignedRecord[]): string | null {
  return records.length > 0 ? volume.setAside(records.map((record) => JSON.stringify(toJson(record)))) : null
}

/** Notes what was found in the rebuilt store, and swaps that in. Closes both. */
export async function adopt(remains: Remains, { store }: Rebuilt, loss: Loss, parts: RepairParts): Promise<void> {
  const { volume, clock, log } = parts
  const { findings } = remains
  const keptIn = volume.evidenceFolder()
  if (findings.length > 0) {
    const { records, ids, pending } = totalLoss(store, loss)
    const report: Report = {
      time: Math.floor(clock.now()),
      found: describeFindings(findings).slice(0, LISTED_FINDINGS),
      lost: records,
      lostPending: pending,
      missing: ids,
      kept: store.size + store.checkpoint.pending,
      recovered: records === 0 ? 0 : null,
      setAside: keptIn
    }
    const transaction = store.begin(true)
    transaction.setNote(REPORT_NOTE, report)
    await store.commit(transaction)
    const counts = { records: store.size, lost_records: records, lost_pending: pending }
    log.warn({ found: report.found, ...counts, set_aside: keptIn }, 'store repaired')
  }
  await store.close()
  await remains.close()
  volume.adoptScratch({ evidence: [...new Set(findings.map(({ file }) => file))], keptIn })
}

async function replace(remains: Remains, parts: RepairParts, doing: string): Promise<void> {
  const { volume, charter } = parts
  let rebuilt: Rebuilt | undefined
  try {
    demandSameCharter(charter, charterOf(remains, volume))
    parts.log.info({ records: 0, of: remains.records }, doing)
    rebuilt = await rebuild(remains, volume.scratch(), parts, { doing, mayWait: true })
    const loss = await remains.loss()
    setAside(volume, rebuilt.leftOut)
    await adopt(remains, rebuilt, loss, parts)
  } catch (error) {
    if (codeOf(error) !== 'ENOSPC' && !/No space left/.test(messageOf(error))) throw error
    const remedy = 'Nothing is lost. Free one and a half times what the folder takes, and start again.'
    throw new EpistemeError('storage_failed', `The disk of ${volume.path} is too full for ${doing}. ${remedy}`)
  } finally {
    await rebuilt?.store.close()
    await remains.close()
    volume.discardScratch()
  }
}

/** The live store must be closed. */
export async function repair(parts: RepairParts, finding: Finding, known?: Salvaging['known']): Promise<void> {
  const { volume, clock, log } = parts
  log.error({ found: describeFinding(finding) }, 'store damaged; repairing')
  await replace(
    await SiteRemains.open(volume.live, { clock, findings: [finding], known }),
    parts,
    'repairing the store'
  )
}

/** The remains of a volume that is still in data format 1, if this one is. */
export async function formerRemains({ volume, verifier }: Pick<RepairParts, 'volume' | 'verifier'>) {
  const former = await volume.openFormer()
  return former && FormerRemains.open(former, verifier)
}

/** Opens a volume's store. First it makes one, migrates it or repairs it, as need be. */
export async function openSoundStore(parts: RepairParts): Promise<Store> {
  const { volume, charter, log } = parts
  const former = await formerRemains(parts)
  if (former && (former.charter || former.records !== 0 || former.findings.length > 0)) {
    await replace(former, parts, 'migrating to data format 2')
    log.info({}, 'migrated to data format 2')
  } else if (former || volume.isBlank()) {
    await former?.close()
    const site = volume.scratch()
    await createStore(site, charter).finally(() => site.files.close())
    volume.adoptScratch({ evidence: [], keptIn: volume.evidenceFolder() })
  }
  try {
    return await openStore(volume.live, parts)
  } catch (error) {
    if (!(error instanceof Damage)) throw error
    await repair(parts, error.finding)
    return openStore(volume.live, parts)
  }
}
