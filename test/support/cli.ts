import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { expect, onTestFinished } from 'vitest'
import { tempFolder } from './folders.js'

export const MAIN = join(import.meta.dirname, '../../dist/cli/main.js')

/** The built CLI with a home of its own, which is also its working folder. Its local cluster ends with the test. */
export function cliInHome(home = tempFolder()) {
  const env = { PATH: process.env.PATH, EPISTEME_HOME: home }
  const options = { env, cwd: home, maxBuffer: 64 * 1024 * 1024 }

  /** Resolves to `{code, stdout, stderr}`, whatever the exit code. */
  const run = (...words) => runWithInput('', ...words)
  const runWithInput = (input, ...words) =>
    new Promise((resolve) => {
      const done = (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr })
      const { stdin } = execFile(process.execPath, [MAIN, ...words.map(String)], options, done)
      stdin.on('error', () => undefined).end(input)
    })

  /** The standard output of a command that must succeed. */
  async function text(...words) {
    const { code, stdout, stderr } = await run(...words)
    expect(code, `episteme ${words.join(' ')}\n${stderr}`).toBe(0)
    return stdout
  }
  const json = async (...words) => JSON.parse(await text(...words, '--json'))

  /** A command that keeps running. `lines` and `log` fill as it prints. */
  function background(...words) {
    const child = spawn(process.execPath, [MAIN, ...words], options)
    const running = { child, lines: [], log: [], exited: once(child, 'close') }
    createInterface(child.stdout).on('line', (line) => running.lines.push(line))
    createInterface(child.stderr).on('line', (line) => running.log.push(line))
    onTestFinished(() => (child.kill('SIGKILL'), running.exited))
    return running
  }

  /** Runs `start`, or `join --start`, and resolves when the node is ready. */
  async function serve(...words) {
    const running = background(...words, '--json')
    await expect.poll(() => running.lines[0]).toBeDefined()
    return { ...running, ...JSON.parse(running.lines[0]) }
  }

  async function clusterUp(...flags) {
    onTestFinished(() => run('cluster', 'down'))
    return (await json('cluster', 'up', ...flags)).nodes
  }

  return { home, env, run, runWithInput, text, json, background, serve, clusterUp }
}
