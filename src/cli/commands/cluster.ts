import { rmSync } from 'node:fs'
import type { Command } from 'commander'
import type { Settings } from '../../config/schema.js'
import { EpistemeError } from '../../errors.js'
import { ClusterFolder, HomeNodeFolder } from '../cluster/folder.js'
import { type FoundingOptions, foundingSettings, withFoundingOptions } from '../cluster/founding.js'
import { inTurn } from '../cluster/turns.js'
import { DEFAULT_KEY } from '../home/keyring.js'
import { localCommand, wholeNumber } from '../parsing/options.js'
import { note, type OutputOptions, report, table } from '../printing/output.js'

interface UpOptions extends FoundingOptions, OutputOptions {
  readonly nodes?: number
  readonly port?: number
}

const DEFAULT_NODES = 3
const MOST_NODES = 50

async function reportCluster(options: OutputOptions): Promise<void> {
  const nodes = await (await import('../cluster/local-cluster.js')).inspect(ClusterFolder.inHome())
  const digests = new Set(nodes.filter(({ running }) => running).map(({ digest }) => digest))
  const converged = digests.size === 1 && !digests.has(undefined)
  await report(options, { nodes, converged }, () => {
    if (nodes.length === 0) return 'There is no local cluster. Start one with: episteme cluster up'
    const rows = nodes.map(({ node, running, api = '', pid = '', records = '', digest = '', peers }) => {
      const connected = peers?.filter(({ state }) => ['in_sync', 'syncing', 'behind'].includes(state)).length ?? ''
      return [node, !running ? 'stopped' : digest ? 'running' : 'not answering', api, pid, connected, records, digest]
    })
    return table([['NODE', 'STATE', 'API', 'PID', 'PEERS', 'RECORDS', 'DIGEST'], ...rows])
  })
}

/** The settings of a cluster that exists, which the flags must not contradict. */
async function keptSettings(folder: ClusterFolder, options: UpOptions): Promise<Settings> {
  const { loadConfig, readSettings } = await import('../../config/load.js')
  const file = folder.file(1, 'episteme.toml')
  const { charter, node, cluster, pathOf } = loadConfig(file)
  const size = folder.nodes().length
  const { governance = charter.model, name = charter.name, flood = node.flood?.per_minute, nodes = size } = options
  const { edition = charter.edition, writers = charter.writers, defaultLens = charter.defaultLens } = options
  const { erasure = charter.erasure } = options
  const sameRules =
    Number(edition) === charter.edition &&
    writers === charter.writers &&
    defaultLens === charter.defaultLens &&
    erasure === charter.erasure
  if (
    !sameRules ||
    governance !== charter.model ||
    name !== charter.name ||
    flood !== node.flood?.per_minute ||
    nodes < size
  ) {
    const advice =
      'Run "episteme cluster up" with no flags to resume it, or "episteme cluster down --purge" to delete it.'
    throw new EpistemeError(
      'exists',
      `A ${charter.model} cluster of ${size} is here already, with other settings. ${advice}`
    )
  }
  const settings = readSettings(file) as Settings
  const carried = cluster.carried_over && { carried_over: pathOf(cluster.carried_over) }
  return { cluster: { ...settings.cluster, ...carried }, node: { flood: settings.node?.flood } }
}

async function startOrGrow(options: UpOptions): Promise<Settings> {
  const folder = ClusterFolder.inHome()
  const existing = folder.nodes().length
  const size = options.nodes ?? (existing || DEFAULT_NODES)
  if (size > MOST_NODES)
    throw new EpistemeError(
      'usage',
      `A local cluster has at most ${MOST_NODES} nodes. For more, use: episteme simulate`
    )
  const settings = existing > 0 ? await keptSettings(folder, options) : await foundingSettings(options)
  await (await import('../cluster/local-cluster.js')).bringUp(folder, size, settings, options.port)
  return settings
}

async function up(options: UpOptions): Promise<void> {
  const settings = await inTurn(() => startOrGrow(options))
  await reportCluster(options)
  const admit = settings.cluster?.writers === 'ranked' ? `episteme trust ${DEFAULT_KEY} --admit && ` : ''
  if (!options.json) note(`\nTry: ${admit}episteme set ABW capital Oranjestad`)
}

async function switchNode(node: number, action: 'start' | 'stop', options: OutputOptions): Promise<void> {
  const folder = ClusterFolder.inHome()
  folder.check(node)
  const { startProcess, stopProcess } = await import('../cluster/processes.js')
  await (action === 'start' ? inTurn(() => startProcess(folder, node)) : stopProcess(folder, node))
  await reportCluster(options)
}

async function down(options: OutputOptions & { purge?: boolean }): Promise<void> {
  const folder = ClusterFolder.inHome()
  const stopped = folder.nodes().length
  const home = new HomeNodeFolder()
  const homeNode = home.firstRunning() !== undefined
  await Promise.all([folder, home].map((await import('../cluster/local-cluster.js')).bringDown))
  if (options.purge) rmSync(folder.path, { recursive: true, force: true })
  const fate = options.purge
    ? 'Its data is deleted; your keys are kept.'
    : 'Its data is kept: "episteme cluster up" resumes it.'
  const lines = [
    ...(stopped ? [`The cluster is down. ${fate}`] : []),
    ...(homeNode ? ['The node that "episteme mcp" started is down. Its data is kept.'] : [])
  ]
  await report(
    options,
    { stopped: stopped + Number(homeNode), purged: options.purge === true },
    () => lines.join('\n') || 'There is no local cluster.'
  )
}

export function addClusterCommands(program: Command): void {
  const cluster = program
    .command('cluster')
    .description('run several nodes on this machine')
    .addHelpText('after', '\nExample:\n  episteme cluster up --nodes 3 --governance sovereign')
  withFoundingOptions(
    localCommand(
      cluster,
      'up',
      'start, resume or grow the local cluster',
      'cluster up --nodes 3 --governance sovereign'
    )
  )
    .option('--nodes <count>', `how many nodes (default: ${DEFAULT_NODES})`, wholeNumber)
    .option('--port <port>', "node 1's API port; the other ports follow it (default: free ones)", wholeNumber)
    .action(up)
  localCommand(cluster, 'status', 'show each node, and its digest', 'cluster status').action(reportCluster)
  localCommand(cluster, 'stop', 'stop one node', 'cluster stop 2')
    .argument('<node>', "the node's number", wholeNumber)
    .action((node: number, options: OutputOptions) => switchNode(node, 'stop', options))
  localCommand(cluster, 'start', 'start one node again', 'cluster start 2')
    .argument('<node>', "the node's number", wholeNumber)
    .action((node: number, options: OutputOptions) => switchNode(node, 'start', options))
  localCommand(cluster, 'down', 'stop every node', 'cluster down')
    .option('--purge', "delete the nodes' data too")
    .action(down)
}
