import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, openSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { dirname, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { stringify } from 'smol-toml'
import { expect, onTestFinished, test } from 'vitest'
import { ClusterFolder } from '../../src/cli/cluster/folder.js'
import { stopProcess } from '../../src/cli/cluster/processes.js'
import { Client } from '../../src/index.js'
import { writeBackup } from '../../src/maintenance/backup-file.js'
import { restore } from '../../src/maintenance/restore.js'
import { toJson } from '../../src/record/json.js'
import { writeCertificate } from '../support/certificate.js'
import { cliInHome, MAIN } from '../support/cli.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, seedOf, sign } from '../support/keys.js'
import { claims } from '../support/network-parts.js'
import { ANY_PORTS, proxyTo, startTestNode } from '../support/node.js'

const linesOf = (records) => records.map((record) => JSON.stringify(toJson(record)))

function keyFile(home, name) {
  writeFileSync(join(home, `${name}.key`), seedOf(name).toString('hex'))
  return join(home, `${name}.key`)
}

test('a backup that is cut at any byte is told from a whole one, and one without marks still restores', async () => {
  const file = join(tempFolder(), 'backup.jsonl')
  const lines = linesOf(claims(3))
  await writeBackup(file, [lines.slice(0, 2), [], lines.slice(2), []])
  const whole = readFileSync(file, 'utf8')
  expect(
    whole
      .trimEnd()
      .split('\n')
      .map((line) => line.trim())
  ).toEqual(lines)
  const restored = (text) => {
    writeFileSync(file, text)
    return restore(
      file,
      async (wires) => wires.map(() => ({ outcome: 'admitted' })),
      () => undefined
    )
  }
  for (let length = 1; length < whole.length - 1; length++)
    expect((await restored(whole.slice(0, length))).cut, `${length} bytes`).toBe(true)
  const fromCurl = `${lines.map((line) => ` ${line}\n`).join('')}{"end":{"records":3}}\n`
  for (const text of [whole, fromCurl, lines.join('\n'), lines.join('\r\n') + '\r\n'])
    expect(await restored(text)).toMatchObject({ admitted: 3, rejected: 0, cut: false })
  expect(await restored(lines.join('\n').slice(0, -5))).toMatchObject({ admitted: 2, cut: true })
  expect(await restored(fromCurl.replace(/.*\n/, ''))).toMatchObject({ admitted: 2, cut: true })
  expect(await restored(fromCurl + fromCurl)).toMatchObject({ admitted: 6, cut: false })
  await expect(restored(gzipSync(whole))).rejects.toThrow(/compressed/)
  await expect(restored(Buffer.from(`\ufeff${whole}`, 'utf16le'))).rejects.toThrow(/UTF-16/)
})

test('a backup is written through a link, and never in place of what is not a file', async () => {
  const [file, link, socket] = ['file', 'link', 'socket'].map((name) => join(tempFolder(), name))
  writeFileSync(file, '')
  symlinkSync(file, link)
  const lines = linesOf(claims(1))
  await writeBackup(link, [lines])
  expect(readFileSync(file, 'utf8')).toBe(`${lines[0]}\n`)
  const server = createServer().listen(socket)
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  await expect(writeBackup(socket, [lines])).rejects.toThrow(/not an ordinary file/)
})

test('a wrong scheme, CA file or token is named as the cause', async () => {
  const { run, home, env } = cliInHome()
  const { files } = writeCertificate(home)
  const token = 't'.repeat(32)
  const [plain, secure] = [
    await startTestNode('enterprise'),
    await startTestNode('enterprise', { tls: files, tokens: [{ token }] })
  ]
  writeFileSync(join(home, 'empty'), '\n')
  writeFileSync(join(home, 'token'), token)
  const cases = [
    [['--api', plain.api.replace('http', 'https')], /Try http:/],
    [['--api', secure.api.replace('https', 'http')], /try https:/],
    [['--api', secure.api, '--ca-file', 'token'], /CA file token holds no certificate/],
    [['--api', plain.api, '--token-file', 'empty'], /token file empty is empty/],
    [['--api', plain.api, '--token-file', 'token'], /has no tokens/]
  ]
  await Promise.all(cases.map(async ([flags, cause]) => expect((await run('status', ...flags)).stderr).toMatch(cause)))
  env.EPISTEME_TOKEN = `${token}\r\n`
  expect((await run('status', '--api', secure.api, '--ca-file', files.cert_file)).code).toBe(0)
})

test('restore takes in what a cut backup holds, says so, and fails', async () => {
  const { run, home } = cliInHome()
  const node = await startTestNode('enterprise')
  const file = join(home, 'backup.jsonl')
  await writeBackup(file, [linesOf(claims(3))])
  writeFileSync(file, readFileSync(file, 'utf8').replace(/.*\n$/, ''))
  expect(await run('restore', file, '--api', node.api)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('2 admitted'),
    stderr: expect.stringContaining('cut short')
  })
})

test('lists go on through empty pages', async () => {
  const { text } = cliInHome()
  const node = await startTestNode('commons')
  await node.send([...claims(2), sign('steward', 'trust', { agent: keyOf('bob'), rank: 0.25 })])
  const hidden = { claims: 0, quarantines: [] }
  const empty = { facts: [], hidden, contested: [], edit_wars: [], entries: [], rejections: [], ranks: [], next: 'on' }
  const api = await proxyTo(node, (request, response) => {
    if (/query|conflicts|audit|ranks/.test(request.url) && !/cursor=/.test(request.url))
      return response.end(JSON.stringify(empty))
    request.url = request.url.replace(/&?cursor=on/, '')
  })
  const outputs = await Promise.all(['get', 'conflicts', 'audit', 'trust'].map((list) => text(list, '--api', api)))
  expect(outputs).toEqual([/contested/, /rival/, /0\.25/, /0\.25/].map((shown) => expect.stringMatching(shown)))
})

test('a correction that changes the type of a value says so', async () => {
  const { run, home } = cliInHome()
  const node = await startTestNode('enterprise')
  const records = [
    ['a', '00123'],
    ['b', 123],
    ['c', 1],
    ['d', '007']
  ].map(([subject, object]) => sign('alice', 'assert', { subject, object }))
  await node.send(records)
  writeFileSync(join(home, 'rows.csv'), 'subject,predicate,object\nd,p,8\n')
  const flags = ['--api', node.api, '--key', keyFile(home, 'alice')]
  const runs = await Promise.all([
    ...['124', '00123', '2'].map((value, at) => run('supersede', records[at].id, value, ...flags)),
    run('import', 'rows.csv', '--update', ...flags)
  ])
  const notes = [
    /was text.*--value-type text/,
    /was a number.*--value-type number/,
    /^$/,
    /Line 2.*was text.*--type text/
  ]
  expect(runs).toMatchObject(notes.map((note) => ({ code: 0, stderr: expect.stringMatching(note) })))
})

test("lift, given an endorsement, does not free its author's key", async () => {
  const { run, home } = cliInHome()
  const node = await startTestNode('enterprise')
  const [claim] = claims(1)
  const endorsement = sign('thief', 'endorse', { target: claim.id })
  await node.send([claim, endorsement, sign('operator', 'quarantine', { key: keyOf('thief') })])
  expect((await run('lift', endorsement.id, '--api', node.api, '--key', keyFile(home, 'operator'))).code).toBe(1)
  expect((await node.reader.record(endorsement.id)).quarantined).toBe(true)
})

test('a node serves HTTPS, and on SIGHUP takes a new certificate, but not a bad one', async () => {
  const { serve, run, home } = cliInHome()
  const first = writeCertificate(home)
  writeFileSync(join(home, 'episteme.toml'), stringify({ node: { ...ANY_PORTS, log_level: 'info', tls: first.files } }))
  const { api, child, log } = await serve('start')
  const statusTrusting = (ca) => new Client({ api, ca }).status()
  await expect(statusTrusting(undefined)).rejects.toThrow(/--ca-file/)
  expect((await statusTrusting(first.pem)).records).toBe(0)

  async function hangUp(logged) {
    child.kill('SIGHUP')
    await expect.poll(() => log.at(-1), { timeout: 30_000 }).toMatch(logged)
  }
  const second = writeCertificate(home)
  await hangUp(/"read the TLS certificate again/)
  expect((await run('status', '--api', api, '--ca-file', second.files.cert_file)).code).toBe(0)
  writeFileSync(second.files.cert_file, first.pem)
  await hangUp(/the old one stays/)
  expect((await statusTrusting(second.pem)).records).toBe(0)
})

test("stopping a node spares another program that has its process id, even one that names the node's config", async () => {
  const folder = new ClusterFolder(tempFolder())
  const config = folder.file(1, 'episteme.toml')
  mkdirSync(dirname(config))
  const editor = spawn(process.execPath, ['-e', 'process.stdin.pipe(process.stdout)', config])
  onTestFinished(() => void editor.kill())
  const exit = once(editor, 'exit')
  writeFileSync(folder.file(1, 'run.json'), JSON.stringify({ pid: editor.pid }))
  await stopProcess(folder, 1)
  editor.stdin.end()
  expect(await exit).toEqual([0, null])
})

test('output that a full disk refuses is a failure that says so', () => {
  const stdio = ['ignore', openSync('/dev/full', 'w'), 'pipe']
  const { status, stderr } = spawnSync(process.execPath, [MAIN, 'completion', 'bash'], { stdio, encoding: 'utf8' })
  expect([status, stderr]).toEqual([1, expect.stringMatching(/can't be written.*no space left/)])
})

test('a winner among claims of one date is not said to lead on its date', async () => {
  const node = await startTestNode('enterprise')
  await node.send(['alice', 'bob'].map((name) => sign(name, 'assert', { object: name, time: 1000 })))
  const { stdout, stderr } = await cliInHome().run('get', 's', 'p', '--api', node.api)
  expect(stdout + stderr).toContain('leads on its id alone')
})
