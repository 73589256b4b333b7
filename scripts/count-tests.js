// Sums vitest's JSON reports into one closing line. A file that failed to load counts as a failure, and so does a
// suite that ended before it wrote its report.
import { existsSync, readFileSync } from 'node:fs'

const NO_REPORT = { status: 'failed', assertionResults: [] }

const files = process.argv
  .slice(2)
  .flatMap((report) => (existsSync(report) ? JSON.parse(readFileSync(report, 'utf8')).testResults : NO_REPORT))
const outcomes = files.flatMap(({ status, assertionResults: tests }) =>
  tests.length > 0 ? tests.map((test) => test.status) : [status]
)
const count = (wanted) => outcomes.filter((outcome) => outcome === wanted).length

const skipped = outcomes.length - count('passed') - count('failed')
if (skipped > 0) console.log(`Skipped: ${skipped}`)
console.log(`${count('passed')} passed, ${count('failed')} failed`)
