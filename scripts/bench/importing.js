// `import` of a CSV and of N-Triples, each also at a tenth of the size, beside the released build's bulk ingest.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { load, MAIN, QUIET, releasedMain, REPORT_PEAK, timeMs, withNodes } from './harness.js'
import { assertions, BATCH_RECORDS, factOf, seedOf } from './records.js'

const INTEGER = 'http://www.w3.org/2001/XMLSchema#integer'

/** Both give the very facts that the bulk ingest sends. */
const FORMATS = {
  csv: { header: 'subject,predicate,object\n', row: ({ subject, predicate }, n) => `${subject},${predicate},${n}\n` },
  nt: {
    header: '',
    row: ({ subject, predicate }, n) => `<urn:episteme:${subject}> <urn:episteme:${predicate}> "${n}"^^<${INTEGER}> .\n`
  }
}

function writeRows(path, { header, row }, rows) {
  writeFileSync(path, header)
  for (let first = 0; first < rows; first += BATCH_RECORDS) {
    const numbers = Array.from({ length: BATCH_RECORDS }, (_, n) => first + n)
    appendFileSync(path, numbers.map((n) => row(factOf(n), 54922 + n)).join(''))
  }
}

/** The time counts the command's start. */
async function measureImport(start, home, format, rows) {
  const path = join(home, `${rows}.${format}`)
  writeRows(path, FORMATS[format], rows)
  const node = await start(`${format} ${rows}`, QUIET)
  const words = ['--import', REPORT_PEAK, MAIN, 'import', path, '--json', '--api', node.api]
  let output, log, exit
  const ms = await timeMs(async () => {
    const child = spawn(process.execPath, words, { env: { ...process.env, EPISTEME_HOME: home } })
    ;[output, log, exit] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')])
  })
  assert.equal(exit[0], 0, log)
  assert.deepEqual([JSON.parse(output).asserted, (await node.client.status()).records], [rows, rows])
  const nodeMiB = node.peakMiB()
  await node.stop()
  for (const made of [path, node.data]) rmSync(made, { recursive: true })
  return { rate: (rows / ms) * 1000, MiB: Number(log.trim().split('\n').at(-1)), nodeMiB }
}

export const importing = {
  importing: ({ records }) =>
    withNodes(async (start, home) => {
      const released = await start('released', QUIET, releasedMain())
      const figures = { bulkBesideImport: await load(released, assertions(0, records)) }
      await released.stop()

      mkdirSync(join(home, 'keys'))
      writeFileSync(join(home, 'keys', 'default.key'), seedOf('alice').toString('hex'), { mode: 0o600 })
      for (const format of Object.keys(FORMATS))
        for (const [name, rows] of Object.entries({ [format]: records, [`${format} tenth`]: records / 10 }))
          for (const [figure, value] of Object.entries(await measureImport(start, home, format, rows)))
            figures[`${name} ${figure}`] = value
      return figures
    })
}
