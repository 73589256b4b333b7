/** Loaded into each node before the CLI. It ends the node when the process that started it is gone, even by kill -9. */
import { isMainThread } from 'node:worker_threads'

if (isMainThread) {
  process.stdin.on('close', () => process.kill(process.pid, 'SIGKILL'))
  process.stdin.resume().unref()
}
