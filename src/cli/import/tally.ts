/** Counting what an import does, and saying so as it goes. */
import type { RowResult } from '../../import/publish.js'
import type { RowFailure } from '../../import/row.js'
import { LIMITS } from '../../limits.js'
import { counted } from '../../text.js'
import { humanise, note } from '../printing/output.js'

const LOGGED_PROGRESS_MS = 2000
const CLEAR_LINE = '\r\u001b[K'

export const describeFailure = ({ line, cause }: RowFailure): string =>
  `${line > 0 ? `line ${line}` : 'not retracted'}: ${cause}`

export class Tally {
  readonly counts: Record<'asserted' | 'superseded' | 'unchanged' | 'failed', number> & { retracted?: number }
  private readonly noted = new Set<string>()
  private rows = 0
  private loggedAt = performance.now()

  /** `noun` is what the file has one of for each claim. */
  constructor(
    private readonly noun: string,
    prunes: boolean | undefined
  ) {
    this.counts = { asserted: 0, superseded: 0, unchanged: 0, failed: 0, ...(prunes && { retracted: 0 }) }
  }

  get summary(): string {
    const parts = Object.entries(this.counts).map(([outcome, count]) => `${count.toLocaleString('en-US')} ${outcome}`)
    return `${counted(this.rows, this.noun)}: ${parts.join(', ')}`
  }

  /** A file may be read twice, but what is said of it is said once. */
  readonly note = (text: string): void => {
    if (this.noted.has(text)) return
    this.noted.add(text)
    this.clear()
    note(text)
  }

  count(result: RowResult): void {
    const outcome = 'outcome' in result ? result.outcome : 'failed'
    if (result.line > 0) this.rows++
    this.counts[outcome] = (this.counts[outcome] ?? 0) + 1
  }

  /** Keeps standard error up to date: in place on a terminal, and else a line now and then. */
  readonly report = (results: readonly RowResult[]): void => {
    for (const result of results) {
      this.count(result)
      if ('outcome' in result) continue
      if (this.counts.failed <= LIMITS.importShownFailures) this.note(humanise(describeFailure(result)))
      else this.note('More rows failed than are shown. --dry-run lists all the faults of the file.')
    }
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE + this.summary)
    else if (performance.now() - this.loggedAt >= LOGGED_PROGRESS_MS) {
      note(this.summary)
      this.loggedAt = performance.now()
    }
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE)
  }
}
