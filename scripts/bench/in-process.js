// `node.client()`, with no HTTP. The measure returns figures by name.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { inTempFolder } from '../faults/harness.js'
import { median } from './harness.js'

const WARM_UP_WRITES = 20
const IDLE_MS = 10

/** Gives `use` a function that takes a step in a program of its own. */
async function withProgram(use) {
  const child = fork(join(import.meta.dirname, 'embedded-node.js'), {
    execArgv: process.env.BENCH_NODE_FLAGS?.split(' ') ?? []
  })
  const exited = once(child, 'exit')
  async function step(...words) {
    child.send(words)
    const [answer] = await Promise.race([once(child, 'message'), exited.then(() => [])])
    if (!answer) throw new Error(`The program ended during ${words[0]}.`)
    return answer.result
  }
  try {
    return await use(step)
  } finally {
    if (child.connected) child.disconnect()
    await exited
  }
}

const writeRate = (data, writers) =>
  withProgram(async (step) => {
    await step('start', data, [])
    return step('writeEach', 20_000, writers)
  })

const latency = (root) =>
  withProgram((writer) =>
    withProgram(async (reader) => {
      await reader('start', join(root, 'reader'), await writer('start', join(root, 'writer'), []))
      const samples = []
      while (samples.length < WARM_UP_WRITES + 100) {
        const writing = delay(IDLE_MS).then(() => writer('writeOne'))
        const [visibleMs, writtenMs] = await Promise.all([reader('awaitOne'), writing])
        samples.push(visibleMs - writtenMs)
      }
      return median(samples.slice(WARM_UP_WRITES))
    })
  )

export const inProcess = {
  embedded: () =>
    inTempFolder(async (root) => ({
      'embedded single': await writeRate(join(root, 'single'), 1),
      'embedded concurrent': await writeRate(join(root, 'concurrent'), 64),
      'embedded latency': await latency(root)
    }))
}
