// A plain Hypercore: one writer, a block a claim, no index.
import Hypercore from 'hypercore'
import { dial, INFLIGHT_RANGE, listen } from './loopback.js'

async function open(folder, key) {
  const core = new Hypercore(folder, key, { valueEncoding: 'json', inflightRange: INFLIGHT_RANGE })
  await core.ready()
  return core
}

export async function create(folder) {
  const core = await open(folder, null)
  return {
    write: (claim) => core.append(claim),
    writeBatch: (claims) => core.append(claims),
    listen: () => listen(core),
    countStored: () => core.contiguousLength
  }
}

export async function join(folder, { key, port }) {
  const core = await open(folder, Buffer.from(key, 'hex'))
  return {
    async catchUp(records) {
      dial(core, port)
      await core.download({ start: 0, end: records }).done()
    },
    awaitClaim: (index) => core.get(index),
    countStored: () => core.contiguousLength
  }
}
