/** N-Triples, in the forms that `import` reads back. The n3 writer is not used, as it puts language tags in lower case. */
import type { Value } from '../record/schema.js'
import { inert } from '../text.js'
import { numeral, type Pages } from './entry.js'

const NAME_IRI = 'urn:episteme:'
const XSD = 'http://www.w3.org/2001/XMLSchema#'
const SCHEME = /^[a-z][a-z\d+.-]*:/i
/** What RFC 3987 allows nowhere in an IRI: these characters, a % that starts no escape, and a second #. */
const NOT_IN_IRI = /[\s\p{Cc}\p{Bidi_Control}\p{Noncharacter_Code_Point}<>"{}|^`\\]|%(?![\dA-Fa-f]{2})|#.*#/u
const TAGGED = /^(.+)(@[a-z]{2,3}(?:-[a-z\d]{1,8})*)$/is

function iri(name: string): string {
  const isIri = SCHEME.test(name) && !NOT_IN_IRI.test(name) && !name.startsWith(NAME_IRI)
  return `<${isIri ? name : NAME_IRI + encodeURIComponent(name)}>`
}

function term(value: Value): string {
  if (typeof value === 'object') return iri(value.ref)
  // Each escape of JSON is one of N-Triples too.
  if (typeof value === 'string') return inert(JSON.stringify(value))
  if (typeof value === 'boolean') return `"${value}"^^<${XSD}boolean>`
  const text = numeral(value)
  return `"${text}"^^<${XSD}${text.includes('e') ? 'double' : text.includes('.') ? 'decimal' : 'integer'}>`
}

function triple(subject: string, predicate: string, value: Value): string {
  const [, untagged = predicate, tag = ''] = (typeof value === 'string' && TAGGED.exec(predicate)) || []
  return `${iri(subject)} ${iri(untagged)} ${term(value)}${tag} .\n`
}

export async function* nTriples(pages: Pages): AsyncGenerator<string, void> {
  for await (const page of pages)
    yield page
      .flatMap(({ subject, predicate, values }) => values.map((one) => triple(subject, predicate, one)))
      .join('')
}
