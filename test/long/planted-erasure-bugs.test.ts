/** The checks of erasure can fail: each test breaks the node from outside in one way, and the simulator must name it. */
import { afterEach, describe, expect, test, vi } from 'vitest'
import * as admission from '../../src/governance/admission.js'
import { scenarioSchema } from '../../src/sim/scenario/schema.js'
import { simulate } from '../../src/sim/simulate.js'
import * as renewal from '../../src/store/disk/renewable-index.js'
import { Erasures } from '../../src/store/indexes/erasures.js'
import * as search from '../../src/store/indexes/search/forget.js'
import { Journal } from '../../src/store/journal/journal.js'
import { LocalLog } from '../../src/store/local/local-log.js'
import * as rejections from '../../src/store/local/rejection-log.js'
import { replace, withParts } from '../sim/plant.js'

afterEach(() => vi.restoreAllMocks())

const SMALL = { nodes: 2, records: 70, duration: '10s', patience: '15s', edition: 2, erasure: 'two_operators' }
const nothing = function* () {}
const withVolume = (change) => withParts(({ volume }) => (change(volume), {}))

const TRIALS = {
  'on a lone node': {
    settings: {
      nodes: 1,
      records: 200,
      duration: '40s',
      workload: { erasures: 3, refused_erasures: 1 },
      writers: 'ranked'
    },
    bugs: [
      [
        'leaving the record in the journal',
        /^erased: .* in journal\/\d+/m,
        () => replace(Journal.prototype, 'blank', async () => [])
      ],
      [
        'only deleting index entries',
        /^erased: .* in db$/m,
        () => replace(renewal, 'renewable', (real, ...parts) => ({ ...real(...parts), renew: nothing }))
      ],
      [
        'keeping the former index',
        /^erased: .* in another index/m,
        () => withVolume(({ live }) => (live.dropOtherIndexes = async () => undefined))
      ],
      ['leaving its words in the search index', /^erased: .* in db$/m, () => replace(search, 'forgetWords', nothing)],
      [
        'leaving a record that was pending in the local log',
        /^erased: .* in journal\/local/m,
        () => replace(LocalLog.prototype, 'rewrite', async () => undefined)
      ],
      [
        'taking one operator for two',
        /^authorised: /m,
        () =>
          replace(admission, 'admit', (admit, charter, ...rest) =>
            admit({ ...charter, erasure: 'one_operator' }, ...rest)
          )
      ]
    ]
  },
  'where erased records were refused first': {
    settings: { nodes: 1, records: 200, workload: { erasures: 1 } },
    bugs: [
      [
        'keeping their rejections',
        /^erased: .* in journal\/local/m,
        () => replace(rejections, 'rejectionsOver', nothing)
      ]
    ]
  },
  'after a repair and a crash': {
    settings: {
      workload: { erasures: 1 },
      faults: [
        { type: 'damage', kind: 'journal_bit', nodes: [2], at: '6s', for: '1s', running: false },
        { type: 'partition', nodes: [1], at: '4s', for: '1s' },
        { type: 'crash', nodes: [1], at: '10s', for: '1s' }
      ]
    },
    bugs: [
      [
        'keeping the files that were set aside',
        /^erased: .* in set-aside/m,
        () => withVolume((volume) => (volume.purgeSetAside = async () => undefined))
      ],
      ['forgetting the purge', /^erased: /m, () => replace(Erasures, 'load', async () => new Erasures())]
    ]
  },
  'across a partition': {
    settings: {
      records: 120,
      workload: { erasures: 1, erased_rulings: 1, unseen_erasures: 1 },
      faults: [{ type: 'partition', nodes: [1], at: '2s', for: '9s' }]
    },
    bugs: [
      [
        'taking an erased record again',
        /^complete: /m,
        () =>
          replace(admission, 'admit', (admit, charter, record, { isErased, ...rest }) =>
            admit(charter, record, { ...rest, isErased: (id) => id !== record.id && isErased(id) })
          )
      ],
      [
        'refusing a ruling that an erasure names',
        /^converged: /m,
        () =>
          replace(admission, 'admit', (admit, charter, record, admitted) =>
            admitted.isErased(record.id) ? admission.ERASED : admit(charter, record, admitted)
          )
      ],
      [
        'leaving what needs an erased record to wait',
        /^complete: /m,
        () => replace(admission, 'needsMetBy', (_, { id }) => [id])
      ],
      [
        'blaming a peer that is ahead by an erasure',
        /^sound: /m,
        () => replace(admission, 'mayRestOnErasure', () => false)
      ]
    ]
  }
}

describe.each(Object.entries(TRIALS))('%s', (_, { settings, bugs }) => {
  async function failures() {
    const { checks } = (await simulate(scenarioSchema.parse({ ...SMALL, ...settings }), 1)).summary
    return checks.flatMap(({ name, failure }) => (failure ? `${name}: ${failure.message}` : [])).join('\n')
  }

  test('every check holds', async () => expect(await failures()).toBe(''))

  test.each(bugs)('the simulator catches %s', async (_, caught, plant) => {
    plant()
    expect(await failures()).toMatch(caught)
  })
})
