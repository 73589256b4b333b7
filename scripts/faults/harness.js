// What the fault scripts share. They run the built CLI, so build first.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { waitUntil } from '../../dist/cli/cluster/wait.js'
import { Client, generateKey } from '../../dist/client/index.js'
import { messageOf } from '../../dist/errors.js'
import { Scratch } from '../../dist/sim/real/scratch.js'
import { releasedBuild } from '../released.js'

const PATIENCE_MS = 60_000

function readFlags(defaults) {
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]))
  const given = Object.entries(parseArgs({ options }).values).map(([name, text]) => {
    if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${name} must be a whole number above 0.`)
    return [name, Number(text)]
  })
  return { ...defaults, ...Object.fromEntries(given) }
}

/** Runs `trial(scratch, flags)` and prints the figures that it returns as JSON. If it throws, the exit code is 1. */
export async function runTrial(defaults, trial) {
  try {
    const flags = readFlags(defaults)
    const figures = await Scratch.use((scratch) => trial(scratch, flags))
    console.log(JSON.stringify({ ...figures, seconds: Math.round(process.uptime()) }, null, 2))
  } catch (error) {
    console.error(`FAILED: ${messageOf(error)}`)
    process.exitCode = 1
  }
}

/** Starts a node that has been configured, with a client that has a key of its own. */
export async function startNode(scratch, number) {
  const node = scratch.start(number)
  const ready = await node.ready
  return {
    ...ready,
    client: new Client({ api: ready.api, key: generateKey() }),
    pid: node.pid,
    kill: () => node.kill()
  }
}

/** Resolves to how many milliseconds it took. */
export async function until(what, condition, pollMs = 100) {
  const beganMs = performance.now()
  if (await waitUntil(condition, PATIENCE_MS, pollMs)) return Math.round(performance.now() - beganMs)
  throw new Error(`Waited ${PATIENCE_MS / 1000} s in vain until ${what}.`)
}

export const statusesOf = (nodes) => Promise.all(nodes.map(({ reader }) => reader.status()))

export async function allHold(nodes, count) {
  const statuses = await statusesOf(nodes)
  return statuses.every(({ records, digest }) => records === count && digest === statuses[0].digest)
}

export async function inTempFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'episteme-'))
  try {
    return await use(folder)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

export async function releasedStartNode() {
  return (await import(pathToFileURL(join(releasedBuild(), 'dist/index.js')))).startNode
}
