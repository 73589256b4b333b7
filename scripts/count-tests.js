// Names the failures in vitest's JSON reports, and sums the reports into one closing line. A file that failed outside
// its tests counts as a failure, and so does a suite that ended before it wrote its report.
import { existsSync, readFileSync } from 'node:fs'
import { basename, relative } from 'node:path'
import { stripVTControlCharacters } from 'node:util'

const LINES_SHOWN = 4
const LINE_LENGTH = 200

function outcomesIn(report) {
  const suite = `suite ${basename(report, '.json')}`
  if (!existsSync(report)) return [{ status: 'failed', title: suite, message: 'It ended before it wrote its report.' }]
  return JSON.parse(readFileSync(report, 'utf8')).testResults.flatMap((file) => {
    const place = `${suite}: ${relative('.', file.name)}`
    const tests = file.assertionResults.map(({ status, fullName, failureMessages }) => ({
      status,
      title: `${place} > ${fullName}`,
      message: failureMessages?.join('\n')
    }))
    const failedOutsideTests = file.status === 'failed' && tests.every(({ status }) => status !== 'failed')
    return failedOutsideTests ? [...tests, { status: 'failed', title: place, message: file.message }] : tests
  })
}

const outcomes = process.argv.slice(2).flatMap(outcomesIn)
const passed = outcomes.filter(({ status }) => status === 'passed')
const failed = outcomes.filter(({ status }) => status === 'failed')
const skipped = outcomes.length - passed.length - failed.length

for (const { title, message = '' } of failed) {
  console.log(`FAILED ${title}`)
  const lines = stripVTControlCharacters(message).split('\n').filter(Boolean)
  for (const line of lines.slice(0, LINES_SHOWN)) console.log(`  ${line.slice(0, LINE_LENGTH)}`)
}
console.log(`${passed.length} passed, ${failed.length} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`)
