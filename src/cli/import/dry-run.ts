/** Printing what an import would do. It prints as it reads, so that a file of any size can be tried. */
import { once } from 'node:events'
import { showValue } from '../../contract/words.js'
import { codeOf, messageOf } from '../../errors.js'
import { type Destination, destinationAt } from '../../import/destination.js'
import type { PlanOptions, Rows } from '../../import/plan.js'
import { foreseeAlone, foreseeAt, type Foreseen } from '../../import/preview.js'
import { counted, showName } from '../../text.js'
import { readerFor, signerFor } from '../connect.js'
import type { SigningOptions } from '../parsing/options.js'
import { humanise, note, print } from '../printing/output.js'
import { describeFailure, type Tally } from './tally.js'

const SIGNS = { asserted: '+ ', superseded: '~ ', retracted: '- ', unchanged: '' }

function describe({ subject, predicate, object, signer, source, time, confidence, outcome, old }: Foreseen): string {
  const parts = [
    `${outcome ? SIGNS[outcome] : ''}${showName(subject)}  ${showName(predicate)} = ${showValue(object)}`,
    old && `was ${old.map((value) => (value === null ? '(hidden)' : showValue(value))).join(', ')}`,
    signer !== undefined && `by ${showName(signer)}`,
    source !== undefined && source !== signer && `from ${showName(source)}`,
    time !== undefined && `at ${new Date(time).toISOString()}`,
    confidence !== undefined && `confidence ${confidence}`
  ]
  return parts.filter(Boolean).join('  ')
}

/** With no node or no key, the file can still be tried. */
async function nodeToAsk(flags: SigningOptions & PlanOptions): Promise<Destination | undefined> {
  try {
    const signer = await signerFor(flags)
    return await destinationAt(await readerFor(flags), signer)
  } catch (error) {
    if (flags.prune || (codeOf(error) !== 'missing_key' && codeOf(error) !== 'unreachable')) throw error
    note(`No node was asked, so these are the file's claims, and not what would change. ${messageOf(error)}`)
    return undefined
  }
}

export async function dryRun(rows: Rows, flags: SigningOptions & PlanOptions, tally: Tally): Promise<void> {
  const destination = flags.update ? await nodeToAsk(flags) : undefined
  let [claims, retractions] = [0, 0]
  const opening = (): string => (claims === 0 ? '{"claims":[' : '')
  for await (const row of destination ? foreseeAt(destination, rows, flags, tally.note) : foreseeAlone(rows, flags)) {
    if ('cause' in row) {
      tally.count(row)
      note(humanise(describeFailure(row)))
      continue
    }
    if (row.outcome) tally.count({ line: row.line, outcome: row.outcome })
    if (!flags.json) {
      if (row.outcome !== 'unchanged') print(describe(row))
    } else if (row.outcome === 'retracted')
      print((retractions++ === 0 ? '],"retractions":[' : ',') + JSON.stringify({ ...row, line: undefined }))
    else print((opening() || ',') + JSON.stringify(row))
    claims++
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain')
  }
  const { failed } = tally.counts
  if (flags.json) print(`${opening()}],${JSON.stringify(destination ? tally.counts : { failed }).slice(1)}`)
  else if (destination) print(`${tally.summary}.`)
  note(
    `${destination ? '' : `${counted(claims, 'claim')} and ${counted(failed, 'failed row')}. `}Nothing was published.`
  )
}
