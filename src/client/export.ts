/** Reads an export, and makes sure that it is whole. */
import type { Reply } from '../contract/replies.js'
import { countInEndMark, END_MARK_HEADER } from '../contract/streams.js'
import type { Connection } from './connection.js'
import { cutShort } from './failures.js'

/** Every admitted record as a line of JSON, a page at a time. Throws `unreachable` at the end if any is missing. */
export async function* exportedLines(connection: Connection): AsyncGenerator<string[]> {
  // A node that sends no end mark never drops a record either, so it owes at least those that it holds now.
  const { records: held } = await connection.get<Reply<'status'>>('v1/status')
  const response = await connection.open('GET', 'v1/export', {
    parameters: { include_quarantined: true },
    headers: { [END_MARK_HEADER]: 'true' }
  })
  let received = 0
  let counted: number | undefined
  for await (const lines of connection.linesOf(response)) {
    const records = lines.filter((line) => countInEndMark(line) === undefined)
    if (records.length < lines.length) counted = countInEndMark(lines.at(-1) ?? '')
    received += records.length
    yield records.map((line) => line.trim())
  }
  const marked = counted !== undefined || END_MARK_HEADER in response.headers
  if (marked ? received !== counted : received < held)
    throw cutShort(connection.origin, `it ended after ${received} of ${counted ?? held} records`)
}
