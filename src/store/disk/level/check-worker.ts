/** Checks a LevelDB folder on a thread of its own, and posts the finding if there is one. */
import { parentPort, workerData } from 'node:worker_threads'
import { Damage } from '../../damage.js'
import { LevelFiles } from './level-files.js'

const { folder, tableBytes } = workerData as { folder: string; tableBytes: number }
try {
  Array.from(new LevelFiles(folder).check(tableBytes))
  parentPort?.postMessage(undefined)
} catch (error) {
  if (!(error instanceof Damage)) throw error
  parentPort?.postMessage(error.finding)
}
