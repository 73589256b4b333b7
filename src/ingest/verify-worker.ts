import { parentPort } from 'node:worker_threads'
import { runChecks } from './signature-checks.js'

parentPort?.on('message', (checks: Uint8Array) => parentPort?.postMessage(runChecks(checks)))
