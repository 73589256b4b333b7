import { resolveConfig } from '../../dist/config/load.js'
import { withOfflineReplica } from '../../dist/maintenance/offline.js'
import { silentLogger } from '../../dist/runtime.js'
import { settingsFor } from './sample-store.js'

export const ERASING = { edition: 2, erasure: 'one_operator' }

/** A sample store without network or API, which take longer to load than it takes to rebuild. */
export function withSampleReplica(data, use, charter = {}) {
  const { cluster, node } = settingsFor(data)
  return withOfflineReplica(resolveConfig({ cluster: { ...cluster, ...charter }, node }, data), silentLogger, use)
}
