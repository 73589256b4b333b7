/** Citations for programs. */
import type { Reader } from '../client/reader.js'
import type { Citation, CiteRequest } from '../contract/citation.js'

export type { Citation }
export { type CheckedCitation, checkCitation, type Expectations } from './check.js'
export { citationText } from './file.js'

/** A fact's answer, with the charter and the signed records that decide it. Throws `not_found` if it has none. */
export function cite(
  client: Reader,
  subject: string,
  predicate: string,
  { lens, by, as_of, known_at }: Pick<CiteRequest, 'lens' | 'by' | 'as_of' | 'known_at'> = {}
): Promise<Citation> {
  return client.connection.get('v1/cite', { subject, predicate, lens, by, as_of, known_at })
}
