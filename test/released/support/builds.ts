/** The two builds, seen from outside: as processes, and through the client that each exports. */
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { parse, stringify } from 'smol-toml'
import { expect, onTestFinished } from 'vitest'
import { releasedBuild } from '../../../scripts/released.js'
import { tempFolder } from '../../support/folders.js'

const PATIENCE = { timeout: 120_000, interval: 50 }
export const eventually = (probe) => expect.poll(probe, PATIENCE)

function build(name, folder) {
  const main = join(folder, 'dist/cli/main.js')
  const optionsFor = (home) => ({ env: { PATH: process.env.PATH, EPISTEME_HOME: home }, cwd: home, maxBuffer: 2 ** 28 })

  const run = (home, ...words) =>
    new Promise((resolve) => {
      const done = (error, stdout, stderr) =>
        resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr })
      execFile(process.execPath, [main, ...words.map(String)], optionsFor(home), done).stdin.end()
    })

  async function text(home, ...words) {
    const { code, stdout, stderr } = await run(home, ...words)
    expect(code, `${name}: episteme ${words.join(' ')}\n${stderr}`).toBe(0)
    return stdout
  }

  function background(home, ...words) {
    const child = spawn(process.execPath, [main, ...words], optionsFor(home))
    const running = { lines: [], log: [], ended: false }
    const exited = once(child, 'close').finally(() => (running.ended = true))
    createInterface(child.stdout).on('line', (line) => running.lines.push(line))
    createInterface(child.stderr).on('line', (line) => running.log.push(line))
    running.kill = (signal = 'SIGKILL') => (child.kill(signal), exited)
    onTestFinished(() => running.kill())
    return running
  }

  async function start(home, words = ['start']) {
    const running = background(home, ...words, '--json')
    await eventually(() => running.lines.length > 0 || running.ended).toBe(true)
    expect(running.ended, `The ${name} node did not start:\n${running.log.join('\n')}`).toBe(false)
    const stop = async () => expect(await running.kill('SIGTERM'), running.log.join('\n')).toEqual([0, null])
    return { ...JSON.parse(running.lines[0]), name, home, stop, kill: running.kill }
  }

  const json = async (home, ...words) => JSON.parse(await text(home, ...words, '--json'))
  // By Node's own loader and the package's own `exports`, as a user's program would.
  const library = (entry) => createRequire(join(folder, 'package.json'))(entry)
  return { name, folder, run, text, json, background, start, library }
}

export const released = build('released', releasedBuild())
export const current = build('current', join(import.meta.dirname, '../../..'))

export const MIXED_PAIRS = [
  { caller: released, server: current },
  { caller: current, server: released }
]

/** A home with a config for this charter, on loopback ports that are free. */
export function homeFor({ summary }, node = {}) {
  const { name, model, operators, stewards, automations, default_protection, default_trust_rank } = summary
  const governance = model === 'commons' ? { type: model, stewards, default_protection } : model
  const config = {
    cluster: { name, operators, automations, default_trust_rank, governance },
    node: { api: '127.0.0.1:0', listen: ['/ip4/127.0.0.1/tcp/0'], ...node }
  }
  const home = tempFolder()
  writeFileSync(join(home, 'episteme.toml'), stringify(config))
  return home
}

export const configOf = (home) => parse(readFileSync(join(home, 'episteme.toml'), 'utf8'))

export function editConfig(home, change) {
  const config = configOf(home)
  change(config)
  writeFileSync(join(home, 'episteme.toml'), stringify(config))
}

export function copyOf(home) {
  const copy = tempFolder()
  cpSync(home, copy, { recursive: true })
  return copy
}
