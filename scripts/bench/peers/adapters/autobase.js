// Autobase with a Hyperbee as its view: a claim is stored under its subject and predicate.
import { once } from 'node:events'
import Autobase from 'autobase'
import Corestore from 'corestore'
import Hyperbee from 'hyperbee'
import { dial, INFLIGHT_RANGE, listen } from './loopback.js'

const keyOf = ({ subject, predicate }) => `${subject}\0${predicate}`

async function apply(nodes, view) {
  const batch = view.batch({ update: false })
  for (const { value: claims } of nodes) {
    for (const claim of claims) await batch.put(keyOf(claim), claim)
  }
  await batch.flush()
}

async function open(folder, key) {
  const store = new Corestore(folder)
  const base = new Autobase(store, key, {
    valueEncoding: 'json',
    bigBatches: true,
    open: (cores) => new Hyperbee(cores.get('view'), { keyEncoding: 'utf-8', valueEncoding: 'json', extension: false }),
    apply
  })
  await base.ready()
  return base
}

async function countStored({ view }) {
  let count = 0
  for await (const { value } of view.createReadStream({ wait: false })) if (value) count++
  return count
}

export async function create(folder) {
  const base = await open(folder, null)
  return {
    write: (claim) => base.append([[claim]]),
    // One block for the whole batch, which is faster than a block a claim.
    writeBatch: (claims) => base.append([claims]),
    listen: () => listen(base),
    countStored: () => countStored(base)
  }
}

export async function join(folder, { key, port }) {
  const base = await open(folder, Buffer.from(key, 'hex'))
  async function awaitClaim(_, claim) {
    for (;;) {
      const updated = once(base, 'update')
      const entry = await base.view.get(keyOf(claim))
      if (entry) return entry.value
      await updated
    }
  }
  return {
    async catchUp(records, last) {
      dial(base, port)
      await awaitClaim(records - 1, last)
      // After a fast-forward the view is sparse, and its blocks are still with the writer.
      // Autobase has no option for how many blocks are in flight.
      base.view.core.replicator.setInflightRange(...INFLIGHT_RANGE)
      await base.view.core.download({ start: 0, end: base.view.core.signedLength }).done()
    },
    awaitClaim,
    countStored: () => countStored(base)
  }
}
