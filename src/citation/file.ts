/** A citation as text. */
import { parse } from 'lossless-json'
import { z } from 'zod'
import { type Citation, CITATION_FORMAT, citationSchema } from '../contract/citation.js'
import { EpistemeError, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { excessIn } from '../record/json-shape.js'
import { describeIssue } from '../record/schema.js'
import { inert } from '../text.js'

/** JSON may take six characters for a byte of text. */
export const MOST_CITATION_BYTES = 8 * LIMITS.pageBytes
/** A record takes more than 16 bytes for each value, be it a field or an id in a list. */
const MOST_VALUES = LIMITS.pageBytes / 16

/** Records are read one by one, so that a fault can name its record. */
const fileSchema = citationSchema.extend({ records: z.array(z.unknown()).max(LIMITS.pageItems) })

export type CitationFile = z.infer<typeof fileSchema>

export function unsound(cause: string): EpistemeError {
  return new EpistemeError('bad_citation', `The citation does not hold: ${cause}`)
}

export const AGAIN = 'Get the original file, or cite the fact again.'

/** JSON with a field or a record on each line, and nothing that could drive a terminal. */
export function citationText(citation: Citation): string {
  const line = (json: unknown): string => inert(JSON.stringify(json))
  const fields = Object.entries(citation).map(([name, json]) => {
    const text = Array.isArray(json) ? `[\n    ${json.map(line).join(',\n    ')}\n  ]` : line(json)
    return `  ${line(name)}: ${text}`
  })
  return `{\n${fields.join(',\n')}\n}\n`
}

export function parseCitation(text: string): unknown {
  const excess = excessIn(text, MOST_VALUES, MOST_VALUES)
  if (excess) throw new EpistemeError('bad_citation', `This is not a citation: it holds ${excess}.`)
  try {
    // This parser refuses a field that is given twice, of which a person might read one and JSON.parse the other.
    parse(text)
    return JSON.parse(text)
  } catch (error) {
    throw unsound(`it is not valid JSON (${messageOf(error).slice(0, 120)}). ${AGAIN}`)
  }
}

export function shapeOf(json: unknown): CitationFile {
  const format = (json as Partial<Citation> | null | undefined)?.format as unknown
  if (format !== CITATION_FORMAT) {
    const isNewer = typeof format === 'string' && /^episteme-citation\/\d+$/.test(format)
    throw new EpistemeError(
      'bad_citation',
      isNewer
        ? `This version reads ${CITATION_FORMAT}, and the file is of another format. Upgrade Episteme.`
        : 'This is not a citation. To make one: episteme cite SUBJECT PREDICATE --out FILE'
    )
  }
  const checked = fileSchema.safeParse(json)
  if (checked.success) return checked.data
  throw unsound(`${describeIssue(checked.error)}. ${AGAIN}`)
}
