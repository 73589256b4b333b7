/** `episteme simulate`: from flags to a run, and from its result to the terminal and files. */
import { closeSync, openSync, writeFileSync } from 'node:fs'
import { EpistemeError, messageOf } from '../errors.js'
import { printable } from '../text.js'
import { reportPage } from './report/page.js'
import { showProgress, summaryLines } from './report/words.js'
import type { Progress } from './result.js'
import { listScenarios, loadScenario, replayCommand, type ScenarioFlags, seedIn } from './scenario/load.js'
import { simulate } from './simulate.js'

export interface SimulateOptions extends ScenarioFlags {
  readonly list?: boolean
  readonly real?: boolean
  readonly json?: boolean
  readonly report?: string
  readonly trace?: string
}

const BUFFERED_CHARACTERS = 1 << 16
const PROGRESS_GAP_MS = { terminal: 100, log: 5000 }
/** Real nodes play in real time, so a run that names no scenario is a short one. */
const REAL_DEFAULTS = { nodes: '4', duration: '15s', patience: '2m' }
const CLEAR_LINE = '\r\x1b[K'

/** Opened before the run, so that a bad path does not cost one. */
class OutputFile {
  private readonly descriptor: number
  private buffered = ''
  private failure: unknown

  constructor(private readonly path: string) {
    try {
      this.descriptor = openSync(path, 'w')
    } catch (error) {
      throw this.cannotWrite(error)
    }
  }

  /** Never throws, or a full disk here would look like a fault of the simulated node that is being traced. */
  readonly write = (text: string): void => {
    this.buffered += text
    if (this.buffered.length >= BUFFERED_CHARACTERS) this.flush()
  }

  close(): void {
    this.flush()
    closeSync(this.descriptor)
    if (this.failure) throw this.cannotWrite(this.failure)
  }

  private flush(): void {
    try {
      writeFileSync(this.descriptor, this.buffered)
    } catch (error) {
      this.failure ??= error
    }
    this.buffered = ''
  }

  private cannotWrite(cause: unknown): EpistemeError {
    return new EpistemeError('cannot_write', `Can't write ${this.path} (${messageOf(cause)}). Choose another path.`)
  }
}

/** One line that is redrawn on a terminal; elsewhere, a new line now and then. */
function progressDisplay(): (progress: Progress) => void {
  const { isTTY, columns } = process.stderr
  let shownAtMs = -Infinity
  return (progress) => {
    if (performance.now() - shownAtMs < PROGRESS_GAP_MS[isTTY ? 'terminal' : 'log']) return
    shownAtMs = performance.now()
    const line = showProgress(progress)
    process.stderr.write(isTTY ? CLEAR_LINE + line.slice(0, columns - 1) : `${line}\n`)
  }
}

function print(options: SimulateOptions, value: object, lines: string[]): void {
  process.stdout.write(`${(options.json ? [JSON.stringify(value)] : lines).map(printable).join('\n')}\n`)
}

export async function runSimulateCommand(options: SimulateOptions): Promise<void> {
  if (options.list) {
    const scenarios = listScenarios()
    return print(
      options,
      scenarios,
      scenarios.map(({ name, description }) => name.padEnd(17) + description)
    )
  }
  const flags = options.real && options.scenario === undefined ? { ...REAL_DEFAULTS, ...options } : options
  const [scenario, seed] = [loadScenario(flags), seedIn(flags)]
  const replay = replayCommand(flags) + (options.real ? ' --real' : '')
  const play = options.real ? (await import('./real/run.js')).runReal : simulate
  const [report, trace] = [options.report, options.trace].map((path) =>
    path === undefined ? path : new OutputFile(path)
  )
  const result = await play(scenario, seed, { onProgress: progressDisplay(), onTrace: trace?.write }).finally(() => {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE)
    trace?.close()
  })
  const lines = summaryLines(result, replay)
  print(options, { ...result.summary, replay }, lines)
  report?.write(reportPage(result, replay))
  report?.close()
  if (!result.summary.passed) process.exitCode = 1
}
