/** `get --format`: every fact that matches, on standard output, for another program. */
import { once } from 'node:events'
import type { Query, Reader } from '../../client/reader.js'
import type { Fact, Reply } from '../../contract/replies.js'
import type { Entry, Pages } from '../../formats/entry.js'
import { formatFacts, type FormatOptions } from '../../formats/index.js'
import { counted } from '../../text.js'
import type { PagingOptions } from '../parsing/options.js'
import { showFactName } from '../printing/facts.js'
import { moreHint, note } from '../printing/output.js'
import { eachPage } from '../printing/pages.js'

const PAGE_FACTS = 2000
const PROGRESS_MS = { inPlace: 100, logged: 2000 }
const CLEAR_LINE = '\r\u001b[K'

/** What the pages have held so far. */
class Tally {
  private readonly counts = { facts: 0, contested: 0, hidden: 0, quarantined: 0 }
  private next: string | null = null
  /** A line that is rewritten would get between the rows, if those go to the terminal too. */
  private readonly inPlace = process.stderr.isTTY && !process.stdout.isTTY
  private shownAt = performance.now()

  add({ facts, hidden, next }: Reply<'query'>): void {
    const { counts } = this
    counts.facts += facts.length
    counts.contested += facts.filter(({ contested }) => contested).length
    counts.quarantined += facts.filter(({ quarantined }) => quarantined).length
    counts.hidden += hidden.claims
    this.next = next
    if (performance.now() - this.shownAt < PROGRESS_MS[this.inPlace ? 'inPlace' : 'logged']) return
    this.shownAt = performance.now()
    const progress = `${counted(counts.facts, 'fact')} so far`
    if (this.inPlace) process.stderr.write(CLEAR_LINE + progress)
    else note(progress)
  }

  readonly note = (text: string): void => {
    this.clear()
    note(text)
  }

  clear(): void {
    if (this.inPlace) process.stderr.write(CLEAR_LINE)
  }

  get summary(): string {
    const { facts, contested, hidden, quarantined } = this.counts
    return [
      `Wrote ${counted(facts, 'fact')}.`,
      ...(contested > 0
        ? [`${counted(contested, 'is', 'are')} contested, and only winners are written. See: episteme conflicts`]
        : []),
      ...(quarantined > 0
        ? [`${counted(quarantined, 'is', 'are')} quarantined, and the output does not say which.`]
        : []),
      ...(hidden > 0 ? [`${counted(hidden, 'claim is', 'claims are')} hidden by quarantine.`] : []),
      ...moreHint(this.next)
    ].join('\n')
  }
}

function entryOf(fact: Fact, onNote: (text: string) => void): Entry {
  const { subject, predicate, value, values, value_count: count = 0 } = fact
  if (values && values.length < count) {
    const shortfall = `${counted(count, 'value')}, of which the node gives ${values.length.toLocaleString('en-US')}`
    onNote(`${showFactName(fact)} has ${shortfall}. The rest are missing; episteme history lists them all.`)
    process.exitCode = 1
  }
  return { subject, predicate, values: values?.length ? values : [value] }
}

export async function extract(reader: Reader, query: Query, flags: FormatOptions & PagingOptions): Promise<void> {
  const tally = new Tally()
  async function* pages(): Pages {
    const fetch = ({ limit = PAGE_FACTS, cursor }: PagingOptions): Promise<Reply<'query'>> =>
      reader.query({ ...query, claims: false, limit: Math.min(limit, PAGE_FACTS), cursor })
    for await (const page of eachPage({ limit: Infinity, ...flags }, fetch, ({ facts }) => facts.length)) {
      tally.add(page)
      yield page.facts.map((fact) => entryOf(fact, tally.note))
    }
  }
  let hasBegun = false
  try {
    for await (const text of formatFacts(pages(), { ...flags, onScreen: process.stdout.isTTY }, tally.note)) {
      hasBegun ||= text !== ''
      if (!process.stdout.write(text)) await once(process.stdout, 'drain')
    }
  } catch (error) {
    tally.clear()
    if (hasBegun) note('The output is incomplete. Do not use it.')
    throw error
  }
  tally.note(tally.summary)
}
