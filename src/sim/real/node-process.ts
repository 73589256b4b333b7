/** One `episteme start`, from its launch to its end. */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { Reader } from '../../client/reader.js'
import { EpistemeError, messageOf } from '../../errors.js'

// By way of the package's root, so that the path holds from the sources as well.
const BUILT = new URL('../../../dist/', import.meta.url)
export const CLI = fileURLToPath(new URL('cli/main.js', BUILT))
const LIFELINE = new URL('sim/real/lifeline.js', BUILT).href
/** Generous, since many nodes may be starting on few cores. */
const START_TIMEOUT_MS = 120_000

interface Ready {
  readonly api: string
  readonly reader: Reader
  /** Where peers can dial it. */
  readonly address: string
  readonly port: number
}

interface FirstLine {
  readonly api?: string
  readonly addresses?: string[]
  readonly error?: { readonly message: string }
}

export class NodeProcess {
  /** Resolves, to how it ended, once the process is gone and its files are free. */
  readonly ended: Promise<string>
  readonly ready: Promise<Ready>
  private readonly child: ChildProcessWithoutNullStreams
  private readonly killing = new AbortController()

  constructor(configFile: string, onLog: (line: string) => void = () => undefined) {
    const words = ['--import', LIFELINE, CLI, 'start', '--json', '--config', configFile]
    // In a group of its own, so that Ctrl-C reaches only the process that will clear up.
    this.child = spawn(process.execPath, words, { detached: true, windowsHide: true })
    this.ended = new Promise((resolve) => {
      this.child.on('error', (error) => resolve(messageOf(error)))
      this.child.on('close', (code, signal) => resolve(signal ?? `exit code ${code}`))
    })
    createInterface(this.child.stderr).on('line', onLog)
    this.ready = this.awaitReady()
    // One that is killed as it starts may have nobody waiting for it.
    this.ready.catch(() => undefined)
  }

  get pid(): number | undefined {
    return this.child.pid
  }

  /** Aborted once `kill` has been called. */
  get killed(): AbortSignal {
    return this.killing.signal
  }

  kill(): Promise<string> {
    this.child.kill('SIGKILL')
    this.killing.abort()
    return this.ended
  }

  /** Holds the process still during `work`, so that its files are those of one instant. */
  whilePaused(work: () => void): void {
    this.child.kill('SIGSTOP')
    try {
      work()
    } finally {
      this.child.kill('SIGCONT')
    }
  }

  private async awaitReady(): Promise<Ready> {
    const overdue = setTimeout(() => this.child.kill('SIGKILL'), START_TIMEOUT_MS)
    const printed = new Promise<string>((resolve) => createInterface(this.child.stdout).once('line', resolve))
    const line = await Promise.race([printed, this.ended.then(() => '{}')])
    clearTimeout(overdue)
    const { api, addresses: [address] = [], error } = JSON.parse(line) as FirstLine
    if (!api || !address) {
      throw new EpistemeError('failed', `A node did not start: ${error?.message ?? (await this.ended)}`)
    }
    return { api, reader: new Reader({ api }), address, port: Number(/\/tcp\/(\d+)/.exec(address)?.[1]) }
  }
}
