import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import stringWidth from 'string-width'
import { expect, test } from 'vitest'
import { cliInHome, MAIN } from '../support/cli.js'

const ESCAPE = '\u001b'
const tooWide = (text, width) => text.split('\n').filter((line) => stringWidth(line) > width)
const painted = (text) =>
  [...text.matchAll(new RegExp(`${ESCAPE}\\[[1-9]\\d*m(.*?)${ESCAPE}\\[0m`, 'g'))].map(([, words]) => words)

const node = (cli, variables, ...words) =>
  new Promise((resolve) =>
    execFile(process.execPath, words, { env: { ...cli.env, ...variables } }, (_, stdout, stderr) =>
      resolve({ stdout, stderr })
    )
  )
const runWith = (cli, variables, ...words) => node(cli, variables, MAIN, ...words)

test('the help of every command fits 80 columns, a narrow screen and a wide one', async () => {
  const cli = cliInHome()
  // One process prints them all, as a launch for each would take seconds.
  const script = `
    const { createProgram } = await import(${JSON.stringify(new URL('../../dist/cli/parsing/program.js', import.meta.url))})
    const all = (command) => [command, ...command.commands.flatMap(all)]
    for (const command of all(await createProgram(undefined))) command.outputHelp()`
  const helpAt = async (COLUMNS) => (await node(cli, { COLUMNS }, '--input-type=module', '-e', script)).stdout
  const [piped, narrow, wide] = await Promise.all([undefined, '50', '140'].map(helpAt))
  expect(piped.match(/^Usage:/gm).length).toBeGreaterThan(40)
  expect([tooWide(piped, 80), tooWide(narrow, 50), tooWide(wide, 140)]).toEqual([[], [], []])
  expect(tooWide(wide, 100)).not.toEqual([])
  const examples = (help) => help.replace(/ \\\n +/g, ' ').match(/^ +episteme .*/gm)
  expect(examples(narrow)).toEqual(examples(wide))
})

test('listings fit the screen, show what is hidden, and colour only our own words', async () => {
  const cli = cliInHome()
  await cli.clusterUp('--nodes', 1)
  const long = '東京 👨‍👩‍👧 '.repeat(20) + 'end'
  const rows = [
    { subject: 'contested', predicate: 'deadbeef', object: 'quarantined' },
    { subject: 'contested', predicate: 'deadbeef', object: `${ESCAPE}[31mrival${ESCAPE}[0m` },
    { subject: 'AB\u200bW', predicate: 'name', object: long },
    { subject: 'CU\u200bW', predicate: 'name', object: 1234567890.12345 }
  ]
  writeFileSync(join(cli.home, 'rows.json'), JSON.stringify(rows))
  const { stderr } = await cli.run('import', 'rows.json')
  expect(stderr.match(/warning: the subject.*/g)).toEqual([
    expect.stringMatching(/"AB\\u200bW".*zero-width space \(U\+200B\).*line 1/)
  ])

  const at80 = async (...words) => (await runWith(cli, { COLUMNS: '80' }, ...words)).stdout
  const [facts, history, keys, ...others] = await Promise.all(
    [['get'], ['history', 'AB\u200bW', 'name'], ['key', 'list'], ['cluster', 'status']].map((words) => at80(...words))
  )
  for (const output of [facts, history, keys, ...others]) expect(tooWide(output, 80)).toEqual([])
  expect(facts).toMatch(/ 1234567890\.12345 +[0-9a-f]{8} /)
  expect(history.replace(/\s+/g, ' ')).toContain(`"AB\\u200bW" name = ${long}`)
  expect(keys).toMatch(/[0-9a-f]{64}/)

  const forced = { FORCE_COLOR: '1' }
  const [coloured, json, failure] = await Promise.all([
    runWith(cli, forced, 'get', 'contested', '--all'),
    runWith(cli, forced, 'get', 'AB\u200bW', '--json'),
    runWith(cli, forced, 'why', 'live')
  ])
  const id = expect.stringMatching(/^[0-9a-f]{8}$/)
  expect(painted(coloured.stdout).filter((words) => !/^[A-Z ()]+$/.test(words))).toEqual([id, 'contested', id, 'rival'])
  expect(JSON.parse(json.stdout).facts).toMatchObject([{ subject: 'AB\u200bW', value: long }])
  expect(painted(failure.stderr)).toEqual(['error:'])
})
