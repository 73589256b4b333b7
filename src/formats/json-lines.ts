/** JSON Lines, which carries every name and value exactly. */
import type { Value } from '../record/schema.js'
import { inert } from '../text.js'
import { numeral, type Pages } from './entry.js'
import { wideRows } from './wide.js'

const json = (value: Value): string => (typeof value === 'number' ? numeral(value) : JSON.stringify(value))

/** Not by way of an object, which would put a predicate such as 1960 ahead of the subject. */
function line(subject: string, fields: Iterable<readonly [string, Value]>): string {
  let text = `{"subject":${json(subject)}`
  for (const [name, value] of fields) text += `,${json(name)}:${json(value)}`
  return `${inert(text)}}\n`
}

export async function* longJsonLines(pages: Pages): AsyncGenerator<string, void> {
  for await (const page of pages) {
    yield page
      .flatMap(({ subject, predicate, values }) =>
        values.map((value) => line(subject, Object.entries({ predicate, value })))
      )
      .join('')
  }
}

export async function* wideJsonLines(pages: Pages): AsyncGenerator<string, void> {
  for await (const rows of wideRows(pages)) yield rows.map(({ subject, cells }) => line(subject, cells)).join('')
}
