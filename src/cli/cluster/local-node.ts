/** The node that agents share when none is named: found if it runs, resumed if it exists, and otherwise founded. */
import type { ConnectionOptions } from '../../client/connection.js'
import { Reader } from '../../client/reader.js'
import { loadConfig } from '../../config/load.js'
import { codeOf, EpistemeError } from '../../errors.js'
import { DataFolder } from '../../store/disk/data-folder.js'
import { holdsStore } from '../../store/disk/folder-format.js'
import { ClusterFolder, HomeNodeFolder } from './folder.js'
import { foundingSettings } from './founding.js'
import { bringUp } from './local-cluster.js'
import { liveRun } from './processes.js'
import { inTurn } from './turns.js'

const PROBE_TIMEOUT_MS = 5000

export class LocalNode {
  /** Kept from the first call on, so that an agent's memory is never swapped for another in mid-conversation. */
  private folder: ClusterFolder | undefined
  /** A node that a person or a service manager runs is theirs to restart. */
  private isRunByHand = false

  constructor(private readonly credentials: Pick<ConnectionOptions, 'ca' | 'token'>) {}

  /** Its URL, once it runs. */
  locate(): Promise<string> {
    return inTurn(async () => (await this.find()) ?? this.start())
  }

  /** In the order that other commands look. */
  private async find(): Promise<string | undefined> {
    for (const folder of this.folder ? [this.folder] : [ClusterFolder.inHome(), new HomeNodeFolder()]) {
      for (const node of folder.nodes()) {
        const inBackground = liveRun(folder, node)
        const api = inBackground ? inBackground.api : await this.announced(folder.file(node, 'episteme.toml'))
        if (!api) continue
        this.folder = folder
        this.isRunByHand = !inBackground
        return api
      }
    }
    return undefined
  }

  /** Where the node of a config says that it listens, unless a crash has left that behind. */
  private async announced(file: string): Promise<string | undefined> {
    const { node, pathOf } = loadConfig(file)
    const data = pathOf(node.data)
    const running = holdsStore(data) && DataFolder.open(data, { create: false }).running()
    if (!running) return undefined
    const isThere = await new Reader({ ...this.credentials, api: running.api, timeoutMs: PROBE_TIMEOUT_MS })
      .status()
      .then(
        ({ peer_id: peerId }) => peerId === running.peerId,
        // One that is busy, or wants a token or a CA, is there all the same.
        ({ code, cause }: EpistemeError) => (cause ? codeOf(cause) !== 'ECONNREFUSED' : code !== 'unreachable')
      )
    return isThere ? running.api : undefined
  }

  private async start(): Promise<string> {
    if (this.isRunByHand)
      throw new EpistemeError('unreachable', 'The node was run with "episteme start", and has stopped since.')
    const home = new HomeNodeFolder()
    const folder = (this.folder ??= home.nodes().length > 0 ? home : ClusterFolder.inHome())
    const size = folder.nodes().length
    if (size === 0 && folder instanceof HomeNodeFolder)
      throw new EpistemeError('unreachable', `${folder.file(1, 'episteme.toml')} is gone.`)
    await bringUp(folder, size || 1, size > 0 ? {} : await foundingSettings({}))
    return folder.apiOf(1)
  }
}
