/** A cluster on this machine, a process for each node. */
import { rmSync } from 'node:fs'
import { dirname } from 'node:path'
import { Reader } from '../../client/reader.js'
import { readSettings } from '../../config/load.js'
import type { Settings } from '../../config/schema.js'
import { writeConfig } from '../../config/write.js'
import type { Reply } from '../../contract/replies.js'
import type { ClusterFolder, Run } from './folder.js'
import { liveRun, startProcess, stopProcess } from './processes.js'
import { waitUntil } from './wait.js'

type NodeReport = { node: number; running: boolean; config: string } & Partial<Run & Reply<'status'>>

const CONNECT_TIMEOUT_MS = 15_000
const STATUS_TIMEOUT_MS = 5000

function configFor(settings: Settings, port: number | undefined, node: number, peers: string[]): Settings {
  const [api, listen] = port ? [port + 2 * (node - 1), port + 2 * node - 1] : [0, 0]
  return {
    ...settings,
    node: { ...settings.node, api: `127.0.0.1:${api}`, listen: [`/ip4/127.0.0.1/tcp/${listen}`], peers }
  }
}

/** Writes the ports that the system picked into the config, so that the node keeps its addresses across restarts. */
function keepPorts(folder: ClusterFolder, node: number, run: Run, peers: string[]): void {
  const file = folder.file(node, 'episteme.toml')
  const settings = readSettings(file) as Settings
  const listen = run.addresses?.map((address) => address.replace(/\/p2p\/.*/, ''))
  writeConfig(file, { ...settings, node: { ...settings.node, api: new URL(run.api ?? '').host, listen, peers } })
}

async function startAll(folder: ClusterFolder, nodes: readonly number[]): Promise<Run[]> {
  const starts = nodes.map((node) => startProcess(folder, node))
  // All must settle first, or one that is still starting would be missed by the clean-up.
  await Promise.allSettled(starts)
  return Promise.all(starts)
}

/** Starts the nodes that exist, and adds nodes with these settings up to `size`. A failure undoes all of that. */
export async function bringUp(folder: ClusterFolder, size: number, settings: Settings, port?: number): Promise<void> {
  const existing = folder.nodes()
  const stopped = existing.filter((node) => !liveRun(folder, node))
  const added = Array.from({ length: Math.max(0, size - existing.length) }, (_, index) => existing.length + index + 1)
  try {
    const runs = await startAll(folder, existing)
    const addressesBut = (node: number) =>
      runs.flatMap((run, index) => (index + 1 === node ? [] : (run.addresses ?? [])))
    for (const wave of existing.length > 0 ? [added] : [added.slice(0, 1), added.slice(1)]) {
      for (const node of wave)
        writeConfig(folder.file(node, 'episteme.toml'), configFor(settings, port, node, addressesBut(node)))
      runs.push(...(await startAll(folder, wave)))
    }
    runs.forEach(
      (run, index) => added.includes(index + 1) && keepPorts(folder, index + 1, run, addressesBut(index + 1))
    )
  } catch (error) {
    await Promise.all([...stopped, ...added].map((node) => stopProcess(folder, node)))
    for (const node of added) rmSync(dirname(folder.file(node, 'episteme.toml')), { recursive: true, force: true })
    throw error
  }
  const joined = ({ peers = [] }: NodeReport) => peers.some(({ last_sync: last }) => last !== null)
  if (size > 1) await waitUntil(async () => (await inspect(folder)).every(joined), CONNECT_TIMEOUT_MS)
}

export async function bringDown(folder: ClusterFolder): Promise<void> {
  await Promise.all(folder.nodes().map((node) => stopProcess(folder, node)))
}

export function inspect(folder: ClusterFolder): Promise<NodeReport[]> {
  return Promise.all(
    folder.nodes().map(async (node) => {
      const run = liveRun(folder, node)
      const reader = run?.api ? new Reader({ api: run.api, timeoutMs: STATUS_TIMEOUT_MS }) : undefined
      const status = await reader?.status().catch(() => undefined)
      return { node, running: run !== undefined, config: folder.file(node, 'episteme.toml'), ...run, ...status }
    })
  )
}
