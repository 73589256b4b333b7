/** Checks a stopped node's checksums, signatures, indexes and digest against its records, and can rebuild from them. */
import { using } from '../closing.js'
import type { Config } from '../config/load.js'
import type { Reply } from '../contract/replies.js'
import { openStore } from '../ingest/replay.js'
import { rebuild } from '../repair/rebuild.js'
import type { Remains } from '../repair/remains.js'
import { adopt, charterOf, describeFindings, formerRemains, type RepairParts, setAside } from '../repair/repair.js'
import { awaitsRefill, reportOf, totalLoss } from '../repair/report.js'
import { SiteRemains } from '../repair/site-remains.js'
import { Replica } from '../replica.js'
import { inSteps, type Logger } from '../runtime.js'
import { type Finding, unlessDamaged } from '../store/damage.js'
import { decodeCharter } from '../store/disk/stored-charter.js'
import { JOURNAL_FOLDER } from '../store/disk/volume.js'
import { compareIndexes } from './compare-indexes.js'
import { withVolume } from './offline.js'

export interface VerifyOptions {
  readonly rebuild?: boolean
  /** Rebuild if need be, and answer again with the records that there are. */
  readonly acceptLoss?: boolean
  readonly log?: Logger
}

type Verification = Reply<'verify'> & { readonly set_aside_file: string | null }

/** Brings the index level with the journal, as a start would, and scrubs. Stops at the first damage. */
async function scrub(parts: RepairParts): Promise<Finding[]> {
  const { live } = parts.volume
  const findings: Finding[] = []
  const charter = decodeCharter(live.readCharter())
  await unlessDamaged(findings, async () => {
    await inSteps(parts.clock, live.checkIndexFiles(), 1)
    if (!charter) return
    await using(await openStore(live, { ...parts, charter }), async (store) => {
      for (const steps = store.scrub(); !(await steps.next()).done;);
    })
  })
  return findings
}

async function check(remains: Remains, given: RepairParts, options: VerifyOptions): Promise<Verification> {
  const { volume } = given
  const charter = options.acceptLoss ? (remains.charter ?? given.charter) : charterOf(remains, volume)
  const parts = { ...given, charter }
  const rebuilt = await rebuild(remains, volume.scratch(), parts, { doing: 'verifying the store', mayWait: true })
  const { store, leftOut } = rebuilt
  return using(store, async () => {
    const { findings } = remains
    const loss = await remains.loss()
    for (const { id } of leftOut)
      findings.push({ file: JOURNAL_FOLDER, problem: `the charter does not admit record ${id}` })
    const stored = remains instanceof SiteRemains && loss.records === 0 ? remains.rows : undefined
    if (stored) findings.push(...(await compareIndexes(stored, store)))

    const awaits = awaitsRefill(reportOf(store)) || loss.records !== 0
    const mends = options.rebuild === true || (options.acceptLoss === true && findings.length > 0)
    const found = { records: store.size, digest: store.digest, damage: describeFindings(findings), rebuilt: mends }
    const lost = { lost_records: totalLoss(store, loss).records, awaits_refill: awaits && !options.acceptLoss }
    const file = mends ? setAside(volume, leftOut) : null
    if (mends) await adopt(remains, rebuilt, loss, parts)
    else await remains.close()
    if (awaits && options.acceptLoss) {
      await using(await Replica.open({ ...parts, pendingTtlMs: Infinity }), ({ keeper }) => keeper.acceptLoss())
    }
    return { ok: mends || (findings.length === 0 && !lost.awaits_refill), ...found, set_aside_file: file, ...lost }
  })
}

/** Unless it is to rebuild, it leaves a folder in data format 1 as it is. */
export function verifyStore(config: Config, options: VerifyOptions = {}): Promise<Verification> {
  return withVolume(config, options, async (parts) => {
    const { volume, clock, verifier } = parts
    if (volume.isBlank()) await (await Replica.open(parts)).close()
    const remains =
      (await formerRemains(parts)) ??
      (await SiteRemains.open(volume.live, { clock, verifier, findings: await scrub(parts) }))
    return using(remains, () => check(remains, parts, options))
  })
}
