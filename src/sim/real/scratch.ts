/** A temporary folder and the nodes that run in it. Both are gone afterwards, however the work ends. */
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { using } from '../../closing.js'
import type { Settings } from '../../config/schema.js'
import { writeConfig } from '../../config/write.js'
import { EpistemeError } from '../../errors.js'
import { NodeProcess } from './node-process.js'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
const ANY_PORTS = { api: '127.0.0.1:0', listen: ['/ip4/127.0.0.1/tcp/0'] }

export class Scratch {
  private readonly folder = mkdtempSync(join(tmpdir(), 'episteme-real-'))
  private readonly processes = new Set<NodeProcess>()
  private closing: Promise<void> | undefined

  private constructor() {
    for (const signal of SIGNALS) process.on(signal, this.interrupt)
    process.on('exit', this.clear)
  }

  static use<T>(work: (scratch: Scratch) => Promise<T>): Promise<T> {
    return using(new Scratch(), work)
  }

  /** A file or folder of one node. */
  path(node: number, name: string): string {
    return join(this.folder, `node-${node}`, name)
  }

  /** Writes a node's config, with free ports on loopback unless it names others, and returns its path. */
  configure(node: number, settings: Settings): string {
    const file = this.path(node, 'episteme.toml')
    writeConfig(file, { ...settings, node: { ...ANY_PORTS, ...settings.node } })
    return file
  }

  start(node: number, onLog?: (line: string) => void): NodeProcess {
    if (this.closing) throw new EpistemeError('stopped', 'The run has ended.')
    const started = new NodeProcess(this.path(node, 'episteme.toml'), onLog)
    this.processes.add(started)
    void started.ended.then(() => this.processes.delete(started))
    return started
  }

  close(): Promise<void> {
    return (this.closing ??= Promise.all([...this.processes].map((node) => node.kill())).then(this.clear))
  }

  /** Synchronous, since it also serves when an uncaught error is ending this process. */
  private readonly clear = (): void => {
    for (const node of this.processes) void node.kill()
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 })
    for (const signal of SIGNALS) process.off(signal, this.interrupt)
    process.off('exit', this.clear)
  }

  /** Raises the signal again once all is cleared, so that a shell sees how the command ended. */
  private readonly interrupt = (signal: NodeJS.Signals): void => {
    void this.close().then(() => process.kill(process.pid, signal))
  }
}
