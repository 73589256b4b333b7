/** Starting and stopping the processes of a local cluster. */
import { execFileSync, spawn } from 'node:child_process'
import { closeSync, existsSync, openSync, readFileSync, rmSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { EpistemeError } from '../../errors.js'
import { writeFileAtomically } from '../../files.js'
import { type ClusterFolder, processExists, type Run } from './folder.js'
import { waitUntil } from './wait.js'

const MAIN = fileURLToPath(new URL('../main.js', import.meta.url))
const STOP_TIMEOUT_MS = 15_000
const REAP_TIMEOUT_MS = 2000

function startArguments(folder: ClusterFolder, node: number): string[] {
  return ['start', '--json', '--config', folder.file(node, 'episteme.toml')]
}

/** Its words with spaces between, or nothing if the system won't tell. */
function commandLineOf(pid: number): string {
  const ask = (program: string, ...words: string[]) => execFileSync(program, words, { encoding: 'utf8' })
  try {
    if (existsSync('/proc/self')) return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ')
    if (process.platform !== 'win32') return ask('ps', '-ww', '-o', 'args=', '-p', String(pid))
    const query = `(Get-CimInstance Win32_Process -Filter 'ProcessId=${pid}').CommandLine`
    return ask(
      'powershell',
      '-NoProfile',
      '-Command',
      `[Console]::OutputEncoding = [Text.Encoding]::UTF8; ${query}`
    ).replaceAll('"', '')
  } catch {
    return ''
  }
}

/**
 * After a crash or a reboot the recorded process id may belong to another program, which must be left alone. That
 * may even name the node's config, as an editor would.
 */
export function liveRun(folder: ClusterFolder, node: number): Run | undefined {
  const run = folder.runOf(node)
  return run && commandLineOf(run.pid).trimEnd().endsWith(startArguments(folder, node).join(' ')) ? run : undefined
}

/** Resolves when the node is ready. It outlives this process. */
export async function startProcess(folder: ClusterFolder, node: number): Promise<Run> {
  const running = liveRun(folder, node)
  if (running?.api) return running
  await stopProcess(folder, node)

  const logFile = folder.file(node, 'node.log')
  const log = openSync(logFile, 'a')
  const command = [MAIN, ...startArguments(folder, node)]
  const child = spawn(process.execPath, command, {
    cwd: folder.path,
    detached: true,
    stdio: ['ignore', 'pipe', log],
    windowsHide: true
  })
  closeSync(log)
  const { pid, stdout } = child
  if (!pid || !stdout) throw new EpistemeError('failed', `Node ${node}'s process could not be started.`)
  const record = (run: Run) => writeFileAtomically(folder.file(node, 'run.json'), JSON.stringify(run))
  record({ pid })

  const line = await new Promise<string>((resolve) =>
    createInterface(stdout)
      .once('line', resolve)
      .once('close', () => resolve('{}'))
  )
  stdout.destroy()
  child.unref()
  const { error, ...ready } = JSON.parse(line) as Omit<Run, 'pid'> & { error?: { message: string } }
  if (!ready.api) throw new EpistemeError('failed', `Node ${node} did not start. ${error?.message ?? `See ${logFile}`}`)
  record({ pid, ...ready })
  return { pid, ...ready }
}

/** Resolves when the process is gone. */
export async function stopProcess(folder: ClusterFolder, node: number): Promise<void> {
  const run = liveRun(folder, node)
  if (run) {
    const isGone = (): boolean => liveRun(folder, node)?.pid !== run.pid
    for (const signal of ['SIGTERM', 'SIGKILL']) {
      if (!isGone()) process.kill(run.pid, signal)
      await waitUntil(isGone, STOP_TIMEOUT_MS)
    }
    await waitUntil(() => !processExists(run.pid), REAP_TIMEOUT_MS)
  }
  // An agent's call may have started the node again meanwhile.
  if (!liveRun(folder, node)) rmSync(folder.file(node, 'run.json'), { force: true })
}
