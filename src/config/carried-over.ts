/** The carried-over file: the outcomes that records keep from earlier charters. */
import { join } from 'node:path'
import { z } from 'zod'
import { EpistemeError, messageOf } from '../errors.js'
import { readTextFile, writeFileAtomically } from '../files.js'
import { type Charter, charterFromSummary, PINNED_OUTCOMES } from '../governance/charter.js'
import { compareText } from '../record/order.js'
import { describeIssue, hex32 } from '../record/schema.js'
import { shortId } from '../text.js'

const fileSchema = z.strictObject({
  format: z.literal(1),
  /** The fingerprint of the charter that it was written for, taken without any carried-over file. */
  charter: hex32,
  outcomes: z.record(hex32, z.enum(PINNED_OUTCOMES))
})

export type CarriedOver = z.infer<typeof fileSchema>

export function readCarriedOver(path: string): CarriedOver {
  const text = readTextFile(path, 'carried-over file')
  try {
    return fileSchema.parse(JSON.parse(text))
  } catch (error) {
    const cause = error instanceof z.ZodError ? describeIssue(error) : messageOf(error)
    throw new EpistemeError(
      'bad_config',
      `The carried-over file ${path} is damaged (${cause}). Copy it again from another node.`
    )
  }
}

/** Writes the file for a charter into a folder, and returns its name. Each set of outcomes gets a name of its own. */
export function writeCarriedOver(folder: string, charter: Charter): string {
  const name = `carried-over-${shortId(charter.fingerprint)}.json`
  const outcomes = Object.fromEntries([...charter.carriedOver].sort(([a], [b]) => compareText(a, b)))
  const file: CarriedOver = { format: 1, charter: charterFromSummary(charter.summary).fingerprint, outcomes }
  writeFileAtomically(join(folder, name), JSON.stringify(file, null, 1) + '\n')
  return name
}
