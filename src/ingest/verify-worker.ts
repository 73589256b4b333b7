import { constants, getPriority, setPriority } from 'node:os'
import { parentPort } from 'node:worker_threads'
import { runChecks } from './signature-checks.js'

/** Workers always have work queued, while all else waits on the main thread. So they yield the cores to it. */
function standBack(): void {
  try {
    setPriority(Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL))
  } catch {
    // A sandbox may forbid it, which costs only a little speed.
  }
}

// Elsewhere a priority belongs to the whole process.
if (process.platform === 'linux') standBack()
parentPort?.on('message', (checks: Uint8Array) => parentPort?.postMessage(runChecks(checks)))
