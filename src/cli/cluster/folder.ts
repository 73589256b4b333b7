/** A local cluster on disk: `node-N/` holds each node's config, data and log, and `run.json` while it runs. */
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { EpistemeError } from '../../errors.js'
import { defaultConfigFile, inHome } from '../home/paths.js'

type NodeFile = 'episteme.toml' | 'node.log' | 'run.json'

export interface Run {
  readonly pid: number
  /** Absent until the node is ready. */
  readonly api?: string
  readonly peer_id?: string
  readonly addresses?: string[]
}

export function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}

export class ClusterFolder {
  constructor(readonly path: string) {}

  static inHome(): ClusterFolder {
    return new ClusterFolder(inHome('cluster'))
  }

  file(node: number, name: NodeFile): string {
    return join(this.path, `node-${node}`, name)
  }

  /** The numbers of its nodes, from 1. */
  nodes(): number[] {
    const nodes: number[] = []
    while (existsSync(this.file(nodes.length + 1, 'episteme.toml'))) nodes.push(nodes.length + 1)
    return nodes
  }

  /** Throws unless the cluster has that node. */
  check(node: number): void {
    const { length } = this.nodes()
    if (length === 0) throw new EpistemeError('unreachable', 'There is no local cluster.')
    if (node > length)
      throw new EpistemeError('usage', `There is no node ${node}: the local cluster has nodes 1 to ${length}.`)
  }

  /** Its last run, if that process id is still taken. */
  runOf(node: number): Run | undefined {
    if (!existsSync(this.file(node, 'run.json'))) return undefined
    const run = JSON.parse(readFileSync(this.file(node, 'run.json'), 'utf8')) as Run
    return processExists(run.pid) ? run : undefined
  }

  firstRunning(): Run | undefined {
    return this.nodes()
      .map((node) => this.runOf(node))
      .find((run) => run?.api)
  }

  apiOf(node: number): string {
    this.check(node)
    const api = this.runOf(node)?.api
    if (api) return api
    throw new EpistemeError(
      'stopped_node',
      `Node ${node} is not running. Start it with: episteme cluster start ${node}`
    )
  }
}

/** The node of `init` or `join`, as a cluster of one, so that it can run in the background in the same way. */
export class HomeNodeFolder extends ClusterFolder {
  constructor() {
    super(inHome())
  }

  override file(_node: number, name: NodeFile): string {
    return join(this.path, name)
  }

  override nodes(): number[] {
    return existsSync(defaultConfigFile()) ? [1] : []
  }
}
