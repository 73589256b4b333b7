/** One run of `import`, from its flags to its exit code. */
import { using } from '../../closing.js'
import { EpistemeError } from '../../errors.js'
import { Claims, type ReadOptions } from '../../import/claims.js'
import { destinationAt } from '../../import/destination.js'
import { openInput } from '../../import/file.js'
import type { Rows } from '../../import/plan.js'
import { foreseeAt } from '../../import/preview.js'
import { publishClaims, type PublishOptions } from '../../import/publish.js'
import type { OnNote } from '../../import/row.js'
import { counted } from '../../text.js'
import { readerFor, signerFor } from '../connect.js'
import { type ConsentFlags, demandConsent } from '../consent.js'
import type { SigningOptions } from '../parsing/options.js'
import { report } from '../printing/output.js'
import { hiddenCharacterWarning } from '../printing/warnings.js'
import { dryRun } from './dry-run.js'
import { Tally } from './tally.js'

export interface ImportFlags extends SigningOptions, ConsentFlags, ReadOptions, PublishOptions {}

/** Warns once for each template, as what one cell has, its whole column often has. */
function* warningOfHiddenCharacters(rows: ReturnType<Rows['read']>, onNote: OnNote): ReturnType<Rows['read']> {
  const unwarned = new Set(['subject', 'predicate', 'object'] as const)
  for (const row of rows) {
    for (const field of unwarned) {
      const warning = 'cause' in row ? undefined : hiddenCharacterWarning(field, row[field])
      if (!warning) continue
      onNote(`${warning} That is on line ${row.line}; later ${field}s are not checked.`)
      unwarned.delete(field)
    }
    yield row
  }
}

async function publish(rows: Rows, flags: ImportFlags, tally: Tally): Promise<void> {
  const [node, signer] = [await readerFor(flags), await signerFor(flags)]
  if (flags.prune && !flags.yes && process.stdin.isTTY) {
    let retracted = 0
    for await (const row of foreseeAt(await destinationAt(node, signer), rows, flags, tally.note))
      if ('outcome' in row && row.outcome === 'retracted') retracted++
    if (retracted > 0)
      await demandConsent(
        `This retracts ${counted(retracted, 'claim')}. --dry-run lists them.`,
        'Nothing was imported.'
      )
  }
  try {
    await publishClaims({ node, signer, options: flags, rows, onNote: tally.note, onResults: tally.report })
  } catch (error) {
    const { asserted, superseded, retracted = 0 } = tally.counts
    if (asserted + superseded + retracted > 0)
      tally.note(`Stopped after ${tally.summary}. It is safe to import the file again.`)
    throw error
  }
  tally.clear()
  await report(flags, tally.counts, () => `${tally.summary}.`)
}

export async function importFile(path: string, flags: ImportFlags): Promise<void> {
  if (flags.admit && flags.signer === undefined)
    throw new EpistemeError('usage', '--admit goes with --signer. For one key: episteme trust KEY --admit')
  if (flags.prune && !flags.update) throw new EpistemeError('usage', '--prune goes with --update. Give both.')
  const tally = new Tally(flags.wide || [flags.object].flat().length > 1 ? 'cell' : 'row', flags.prune)
  await using(await openInput(path, flags.sheet), async (file) => {
    const claims = new Claims(file, flags, tally.note)
    const rows: Rows = {
      read: (many) => warningOfHiddenCharacters(claims.read(many), tally.note),
      couldMake: (subject, predicate) => claims.couldMake(subject, predicate)
    }
    await (flags.dryRun ? dryRun : publish)(rows, flags, tally)
    if (tally.counts.failed > 0) process.exitCode = 1
  })
}
