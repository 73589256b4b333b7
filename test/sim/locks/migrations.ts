/** `governance migrate` on a random history under edition 2. */
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stringify } from 'smol-toml'
import { expect } from 'vitest'
import { loadConfig } from '../../../src/config/load.js'
import { clusterSettings } from '../../../src/config/write.js'
import { createCharter } from '../../../src/governance/charter.js'
import { migrate } from '../../../src/maintenance/migrate.js'
import { observe } from '../../../src/sim/observe.js'
import { factName } from '../../../src/sim/reference/model.js'
import { Standing } from '../../../src/sim/reference/standing.js'
import { tempFolder } from '../../support/folders.js'
import { openReplica } from '../../support/replica.js'
import { openBench } from './bench.js'

const CHANGES = {
  steward: ({ stewards }, { keyOf }) => ({ stewards: [[...stewards][0], keyOf('ada')] }),
  'default rank': ({ defaultTrustRank }) => ({ defaultTrustRank: defaultTrustRank > 0 ? 0 : 0.9 }),
  model: (_, { dice }) => ({ model: dice.pick(['enterprise', 'sovereign']) }),
  writers: ({ writers }) => ({ writers: writers === 'ranked' ? 'anyone' : 'ranked' })
}

export const CHANGE_NAMES = Object.keys(CHANGES)

/** Lenses follow the new charter in who holds office and who could now supersede a claim, so these may change. */
function unsettledFacts({ admitted, standing }, next) {
  const then = new Standing(next, admitted)
  const turns = (claim) =>
    admitted
      .where('supersede', 'target', claim.body.epoch ?? '')
      .some(({ body }) => standing.couldNowSupersede(body.author, claim) !== then.couldNowSupersede(body.author, claim))
  const claims = admitted.where('assert', 'kind', 'assert')
  return new Set(
    claims
      .filter((claim) => claim.body.subject.startsWith('episteme:') || turns(claim))
      .map(({ body }) => factName(body))
  )
}

export async function tryMigration(seed, change) {
  const bench = await openBench(seed)
  const { replica, records } = bench
  await bench.sowAndEnd()
  await bench.rule(bench.newLock())
  await bench.sowAndEnd()
  const next = createCharter({ ...replica.charter, ...CHANGES[change](replica.charter, bench) })
  const [ids, unsettled] = [records.map(({ id }) => id), unsettledFacts(bench.model(), next)]
  const standings = async (observer) => ({
    digest: await observer.digest(),
    states: (await observer.states(ids)).map((state, at) => ({ id: ids[at], ...state })),
    winners: (await observer.answers({ lens: 'recency' }))
      .filter((fact) => !unsettled.has(factName(fact)))
      .map(({ winner }) => winner)
  })
  const before = await standings(bench.observer)
  await replica.close()

  const file = join(tempFolder(), 'episteme.toml')
  writeFileSync(file, stringify({ cluster: clusterSettings(next.summary), node: { data: replica.folder } }))
  expect(await migrate(file, { approve: async () => true })).toMatchObject({
    applied: true,
    set_aside: [],
    standing_changed: 0
  })
  const moved = await openReplica(loadConfig(file).charter, { folder: replica.folder })
  expect(await standings(observe(1, moved))).toEqual(before)
  await moved.close()
}
