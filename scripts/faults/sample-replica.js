import { resolveConfig } from '../../dist/config/load.js'
import { withOfflineReplica } from '../../dist/maintenance/offline.js'
import { silentLogger } from '../../dist/runtime.js'
import { settingsFor } from './sample-store.js'

/** A sample store without network or API, which take longer to load than it takes to rebuild. */
export const withSampleReplica = (data, use) =>
  withOfflineReplica(resolveConfig(settingsFor(data), data), silentLogger, use)
