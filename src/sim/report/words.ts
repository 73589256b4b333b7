/** A run in words, for the terminal and the page alike. */
import { counted } from '../../text.js'
import { type CheckResult, CHECKS } from '../checks.js'
import type { Fault } from '../plan.js'
import type { Progress, Result } from '../result.js'
import type { DamageKind } from '../scenario/schema.js'

const NODES_NAMED = 6

const DAMAGE: Record<DamageKind, string> = {
  journal_bit: 'a flipped bit in the journal',
  journal_end: 'the journal cut short',
  journal_file: 'a journal file lost',
  local_bit: 'a flipped bit in the local log',
  local_end: 'the local log cut short',
  local_file: 'the local log lost',
  index_bit: 'a flipped bit in the index',
  index_entry: 'an index entry lost',
  index_stale: 'an old index entry back',
  index_end: "the index's latest writes lost",
  index_file: 'an index file lost',
  charter_bit: "a flipped bit in the charter's copy",
  charter_file: "the charter's copy lost"
}

export function showMs(ms: number): string {
  if (Math.abs(ms) < 1000) return `${Math.round(ms)} ms`
  return Math.abs(ms) < 600_000 ? `${Number((ms / 1000).toFixed(1))} s` : `${Number((ms / 60_000).toFixed(1))} min`
}

export function showBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3))
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB'][power]}`
}

export function showFault(fault: Fault): string {
  const { length } = fault.nodes
  const who = length > NODES_NAMED ? counted(length, 'node') : `node${length > 1 ? 's' : ''} ${fault.nodes.join(', ')}`
  switch (fault.type) {
    case 'partition':
      return `${who} ${fault.oneWay ? 'unheard (one-way partition)' : 'cut off'}`
    case 'crash':
      return `${who} crashed`
    case 'restore':
      return `${who} restored from a backup made at ${showMs(fault.backupMs)}`
    case 'churn':
      return `${who} replaced`
    case 'disk_full':
      return `${who} out of disk space`
    case 'damage':
      return `${who} ${fault.running ? 'running' : 'down'} with ${DAMAGE[fault.kind]}`
    case 'skew':
      return `${who} running ${showMs(Math.abs(fault.byMs))} ${fault.byMs < 0 ? 'behind' : 'ahead'}`
  }
}

export function showProgress({ atMs, phase, fewest, most, nodesUp }: Progress): string {
  const records =
    fewest === most ? counted(most, 'record') : `${fewest.toLocaleString('en-US')} to ${counted(most, 'record')}`
  return `${showMs(atMs)}: ${phase}, ${counted(nodesUp, 'node')} up with ${records}`
}

export function headline({ plan, summary }: Result): string {
  const liars = plan.scenario.dishonest.length
  const { edition, writers, erasure } = plan.charter
  return [
    counted(summary.nodes, summary.real ? 'real node' : 'node'),
    ...(liars > 0 ? [counted(liars, 'dishonest peer')] : []),
    summary.governance,
    ...(edition > 1 ? [`edition ${edition}`] : []),
    ...(writers === 'ranked' ? ['ranked writers'] : []),
    ...(erasure === 'off' ? [] : [`erasure by ${erasure.replace('_', ' ')}`]),
    counted(plan.faults.length, 'fault'),
    `${Number((plan.scenario.network.loss * 100).toFixed(1))}% loss`,
    `seed ${summary.seed}`
  ].join(', ')
}

export function figures({ summary }: Result): [label: string, value: string][] {
  const { records, converge_ms, propagation_ms, bytes, nodes } = summary
  const traffic = (total: number): string => `${showBytes(total)} (${showBytes(total / nodes)} a node)`
  const counts = Object.entries(records).map(([outcome, count]) => `${count.toLocaleString('en-US')} ${outcome}`)
  const percentiles = Object.entries(propagation_ms ?? {}).map(([name, ms]) => `${name} ${showMs(ms as number)}`)
  const leftOut = summary.real?.left_out.join(', ')
  return [
    ...(leftOut ? [['Left out', leftOut] satisfies [string, string]] : []),
    ['Records', counts.join(', ')],
    ['Converged', converge_ms === null ? 'no' : `${showMs(converge_ms)} after the last write or fault`],
    ['Digest', summary.digest ?? 'the nodes differ'],
    ['Propagation', percentiles.join(', ') || 'no record reached a second node'],
    ['Gossip', traffic(bytes.gossip)],
    ['Anti-entropy', traffic(bytes.anti_entropy)],
    ['Pending peak', `${counted(summary.pending_peak, 'record')} on one node`]
  ]
}

export function showFailure({ failure }: CheckResult): string | undefined {
  return failure && `node ${failure.node}${failure.record ? `, record ${failure.record}` : ''}: ${failure.message}`
}

/** The lines of the summary. */
export function summaryLines(result: Result, replay: string): string[] {
  const checks = result.summary.checks.flatMap((check) => {
    const failure = showFailure(check)
    return failure ? [`FAILED  ${CHECKS[check.name]}`, `        ${failure}`] : [`ok      ${CHECKS[check.name]}`]
  })
  return [
    ...[headline(result), ''],
    ...figures(result).map(([label, value]) => label.padEnd(14) + value),
    ...['', ...checks],
    ...(result.summary.passed ? [] : ['', `To replay it: ${replay}`])
  ]
}
