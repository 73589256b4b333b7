import { destination, pino, stdTimeFunctions } from 'pino'
import type { Logger } from './runtime.js'
import { printable } from './text.js'

/** One JSON object a line, on standard error. */
export function createLogger(level: string): Logger {
  const sink = destination({ fd: 2, sync: true })
  // A log that can't be written, on a full disk say, must not bring the node down.
  sink.on('error', () => undefined)
  const options = {
    level,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) }
  }
  return pino(options, { write: (line) => void sink.write(printable(line.trimEnd()) + '\n') })
}
