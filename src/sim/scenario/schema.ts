/** What a scenario file may say. Durations are written like "250ms" or "1h", and held as milliseconds. */
import { z } from 'zod'
import { parseDuration } from '../../config/duration.js'
import {
  editionSetting,
  erasureSetting,
  lensSetting,
  modelSetting,
  protectionSetting,
  writersSetting
} from '../../config/schema.js'
import { fraction } from '../../record/schema.js'
import { ERASURE_WORKLOADS } from '../workload/erasure-stories.js'
import { LOCK_WORKLOADS } from '../workload/lock-stories.js'
import { WORKLOADS } from '../workload/stories.js'

export const LIES = ['forge', 'withhold', 'replay', 'stall', 'lie'] as const
export type Lie = (typeof LIES)[number]

export const DAMAGE_KINDS = [
  ...['journal_bit', 'journal_end', 'journal_file', 'local_bit', 'local_end', 'local_file'],
  ...['index_bit', 'index_entry', 'index_stale', 'index_end', 'index_file', 'charter_bit', 'charter_file']
] as const
export type DamageKind = (typeof DAMAGE_KINDS)[number]

const MOST_NODES = 5000
const MOST_RECORDS = 1_000_000
const MOST_REPEATS = 1000
const LONGEST_MS = 24 * 3_600_000

const NEEDS_EDITION_2 = 'needs edition 2. Add --edition 2, or put edition = 2 in the scenario'
const NEEDS_ERASURE = 'needs erasure. Add --erasure one_operator, or put erasure = "one_operator" in the scenario'
const NOT_A_DURATION = 'must be a duration such as "250ms", "30s", "5m" or "1h"'

const offset = z
  .string({ error: NOT_A_DURATION })
  .transform((text) => (text.startsWith('-') ? -(parseDuration(text.slice(1)) ?? NaN) : parseDuration(text)))
  .pipe(z.number({ error: NOT_A_DURATION }).refine((ms) => Math.abs(ms) <= LONGEST_MS, 'must be at most 24h'))
const duration = offset.refine((ms) => ms >= 0, 'must not be negative')
const period = offset.refine((ms) => ms > 0, 'must be more than 0')

/** The seed chooses whatever is left out. */
const timing = {
  at: duration.optional(),
  for: period.optional(),
  nodes: z.array(z.int().min(1)).min(1).optional(),
  times: z.int().min(0).max(MOST_REPEATS).default(1)
}

const faultSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('partition'), ...timing, one_way: z.boolean().optional() }),
  z.strictObject({ type: z.enum(['crash', 'churn', 'disk_full']), ...timing }),
  z.strictObject({ type: z.literal('restore'), ...timing, backup_at: duration.optional() }),
  z.strictObject({ type: z.literal('skew'), ...timing, by: offset }),
  z.strictObject({
    type: z.literal('damage'),
    ...timing,
    kind: z.enum(DAMAGE_KINDS).optional(),
    running: z.boolean().optional()
  })
])

const networkSchema = z.strictObject({
  loss: z.number().min(0).max(0.9).default(0),
  delay: duration.prefault('20ms'),
  duplication: fraction.default(0),
  reordering: fraction.default(0)
})

export const scenarioSchema = z
  .strictObject({
    description: z.string().default(''),
    nodes: z.int().min(1).max(MOST_NODES).default(5),
    records: z.int().min(1).max(MOST_RECORDS).default(200),
    duration: period.prefault('60s'),
    patience: period.prefault('10m'),
    governance: modelSetting.default('commons'),
    edition: editionSetting.default(1),
    writers: writersSetting.default('anyone'),
    default_lens: lensSetting.default('trust'),
    erasure: erasureSetting.default('off'),
    default_protection: protectionSetting.optional(),
    default_trust_rank: fraction.optional(),
    sync_interval: period.prefault('5s'),
    gossip: z.boolean().default(true),
    links: z.int().min(2).max(128).default(6),
    flood_per_minute: z.int().min(1).optional(),
    workload: z
      .partialRecord(z.enum(WORKLOADS), z.number().nonnegative())
      .refine((mix) => Object.values(mix).some((weight) => weight > 0), 'must give some workload a weight above 0')
      .optional(),
    network: networkSchema.prefault({}),
    dishonest: z.array(z.enum(LIES)).max(MOST_NODES).default([]),
    faults: z.array(faultSchema).default([])
  })
  .superRefine((scenario, context) => {
    const tooNew = [
      ...(scenario.writers === 'anyone' ? [] : [['writers']]),
      ...(scenario.default_lens === 'trust' ? [] : [['default_lens']]),
      ...(scenario.erasure === 'off' ? [] : [['erasure']]),
      ...LOCK_WORKLOADS.filter((name) => scenario.workload?.[name]).map((name) => ['workload', name])
    ]
    for (const path of scenario.edition === 1 ? tooNew : [])
      context.addIssue({ code: 'custom', path, message: NEEDS_EDITION_2 })
    for (const name of scenario.erasure === 'off' ? ERASURE_WORKLOADS : [])
      if (scenario.workload?.[name])
        context.addIssue({ code: 'custom', path: ['workload', name], message: NEEDS_ERASURE })
    scenario.faults.forEach((fault, index) => {
      const complain = (field: string, message: string): void =>
        context.addIssue({ code: 'custom', path: ['faults', index, field], message })
      if (fault.nodes?.some((node) => node > scenario.nodes)) {
        complain('nodes', `must be from 1 to ${scenario.nodes}, the number of nodes`)
      }
      if (fault.type === 'partition' && fault.times > 0 && new Set(fault.nodes ?? [1]).size >= scenario.nodes) {
        complain('nodes', 'must leave a node on the other side of the partition')
      }
      if (fault.type === 'damage' && fault.kind === 'index_end' && fault.running) {
        complain('running', 'must be false for "index_end", since a running node has its latest writes in memory')
      }
      if (fault.type === 'restore' && fault.backup_at !== undefined && fault.backup_at > (fault.at ?? -1)) {
        complain('backup_at', 'needs an "at" that is no earlier')
      }
    })
  })

export type Scenario = z.output<typeof scenarioSchema>
export type ScenarioInput = z.input<typeof scenarioSchema>
export type FaultSpec = Scenario['faults'][number]
