/** Each node's progress over time as SVG, with the faults marked on the same axis. */
import type { Step } from '../measures.js'
import type { Fault } from '../plan.js'
import type { Result } from '../result.js'
import { showFault, showMs } from './words.js'

const WIDTH = 960
const LEFT = 56
const RIGHT = WIDTH - 16
const PLOT_HEIGHT = 240
const LANES_HEIGHT = 160
const FAULT_ROW = 18
const MOST_FAULT_ROWS = 14
const MOST_NAMED_NODES = 12
const CHARACTER_WIDTH = 6.2
/** A lane's shade deepens with each of these shares of the cluster's records that the node lacks. */
const LAG_SHARES = [0, 0.02, 0.1, 0.3]
const LANE_COLUMNS = 296

const FAULT_COLOURS: Record<Fault['type'], string> = {
  ...{ partition: '#d98e04', crash: '#c9372c', restore: '#8250df' },
  ...{ churn: '#0f8b8d', disk_full: '#8a5a44', skew: '#6b7280', damage: '#bf3989' }
}

type Scale = (value: number) => number

function scale(most: number, from: number, to: number): Scale {
  return (value) => Math.round((from + ((to - from) * value) / most) * 10) / 10
}

/** Round values from 0 up to `most`. */
function ticks(most: number): number[] {
  const magnitude = 10 ** Math.floor(Math.log10(most / 8))
  const step = Math.max(1, ([1, 2, 5].find((factor) => most / (factor * magnitude) <= 8) ?? 10) * magnitude)
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, index) => index * step)
}

/** A node's count at the end of each of `columns` equal stretches. This bounds the page's size. */
function sampled(steps: Step[], endMs: number, columns: number): (number | null)[] {
  let next = 0
  return Array.from({ length: columns }, (_, column) => {
    while ((steps[next]?.[0] ?? Infinity) <= (endMs * (column + 1)) / columns) next++
    return steps[next - 1]?.[1] ?? null
  })
}

/** Neighbouring equal values, as [first column, column after the last, value]. */
function runs<T>(values: T[]): [number, number, T][] {
  const found: [number, number, T][] = []
  values.forEach((value, column) => {
    const last = found.at(-1)
    if (last && last[2] === value) last[1]++
    else found.push([column, column + 1, value])
  })
  return found
}

function nodeColour(node: number, nodes: number): string {
  return nodes > MOST_NAMED_NODES ? '#2563eb' : `hsl(${Math.round(210 + (360 * (node - 1)) / nodes)} 65% 42%)`
}

function lines({ progress }: Result, endMs: number, y: Scale): string[] {
  const columns = progress.size > 100 ? LANE_COLUMNS : RIGHT - LEFT
  const x = scale(columns, LEFT, RIGHT)
  const opacity = progress.size > MOST_NAMED_NODES ? 0.25 : 0.9
  return [...progress].map(([node, steps]) => {
    const path = runs(sampled(steps, endMs, columns)).map(([from, to, count], index, all) => {
      if (count === null) return ''
      return `${(all[index - 1]?.[2] ?? null) === null ? `M${x(from)} ` : 'V'}${y(count)}H${x(to)}`
    })
    const style = `stroke="${nodeColour(node, progress.size)}" opacity="${opacity}"`
    return `<path class="node" d="${path.join('')}" ${style}><title>node ${node}</title></path>`
  })
}

/** A lane for each node, shaded by how far it is behind the node that has the most. */
function lanes({ progress }: Result, endMs: number, top: number, height: number): string[] {
  const x = scale(LANE_COLUMNS, LEFT, RIGHT)
  const samples = [...progress].map(([node, steps]) => ({ node, counts: sampled(steps, endMs, LANE_COLUMNS) }))
  const lead = Array.from({ length: LANE_COLUMNS }, (_, at) => Math.max(...samples.map((s) => s.counts[at] ?? 0)))
  const [laneHeight, named, total] = [height / progress.size, progress.size <= MOST_NAMED_NODES, Math.max(1, ...lead)]
  return samples.flatMap(({ node, counts }) => {
    const y = top + (node - 1) * laneHeight
    const shades = counts.map((count, at) =>
      count === null ? 'down' : `lag${LAG_SHARES.filter((share) => ((lead[at] ?? 0) - count) / total > share).length}`
    )
    const extent = `y="${y.toFixed(2)}" height="${(laneHeight - (named ? 2 : 0)).toFixed(2)}"`
    const cells = runs(shades).map(
      ([from, to, shade]) => `<rect class="${shade}" x="${x(from)}" width="${x(to) - x(from)}" ${extent}/>`
    )
    const label = `<text x="${LEFT - 6}" y="${y + 10}" class="end" style="fill:${nodeColour(node, progress.size)}">`
    return named || node === 1 || node === progress.size
      ? [...cells, `${label}${named ? 'node ' : ''}${node}</text>`]
      : cells
  })
}

/** A labelled bar for each fault, packed into rows. Past the last row, bars go without labels. */
function faultBars(faults: Fault[], x: Scale): { marks: string[]; rows: number } {
  const rowEnds: number[] = []
  const marks = faults.map((fault) => {
    const [from, to, label] = [x(fault.fromMs), Math.max(x(fault.untilMs), x(fault.fromMs) + 2), showFault(fault)]
    const labelAt = Math.min(from, RIGHT - label.length * CHARACTER_WIDTH)
    const free = rowEnds.findIndex((end) => end < labelAt)
    const row = Math.min(free < 0 ? rowEnds.length : free, MOST_FAULT_ROWS)
    rowEnds[row] = Math.max(to, labelAt + label.length * CHARACTER_WIDTH) + 6
    const title = `<title>${label}, ${showMs(fault.fromMs)} to ${showMs(fault.untilMs)}</title>`
    const text = row < MOST_FAULT_ROWS ? `<text x="${labelAt}" y="${row * FAULT_ROW + 11}">${label}</text>` : ''
    const bar = `<rect x="${from}" y="${row * FAULT_ROW + 14}" width="${to - from}" height="3"/>`
    return `<g class="fault" style="color:${FAULT_COLOURS[fault.type]}">${title}${bar}${text}</g>`
  })
  return { marks, rows: rowEnds.length }
}

export function chart(result: Result): string {
  const { plan, progress, summary } = result
  const lastSteps = [...progress.values()].map((steps) => steps.at(-1) ?? [0, 0])
  const endMs = Math.max(1000, plan.endMs, ...lastSteps.map(([atMs]) => atMs)) * 1.03
  const most = Math.max(1, summary.records.admitted, ...lastSteps.map(([, count]) => count ?? 0))
  const x = scale(endMs, LEFT, RIGHT)
  const { marks, rows } = faultBars(plan.faults, x)
  const top = rows * FAULT_ROW + 24
  const bottom = top + PLOT_HEIGHT
  const y = scale(most, bottom, top)
  const lanesHeight = Math.min(LANES_HEIGHT, progress.size * 14)
  const bands = plan.faults.slice(0, MOST_FAULT_ROWS).map(({ type, fromMs, untilMs }) => {
    const extent = `x="${x(fromMs)}" width="${x(untilMs) - x(fromMs)}" y="${top}" height="${PLOT_HEIGHT}"`
    return `<rect ${extent} fill="${FAULT_COLOURS[type]}" opacity="0.09"/>`
  })
  const across = ticks(most).map(
    (count) => `<path class="grid" d="M${LEFT} ${y(count)}H${RIGHT}"/>
      <text class="end" x="${LEFT - 6}" y="${y(count) + 4}">${count.toLocaleString('en-US')}</text>`
  )
  const along = ticks(endMs).map(
    (ms) => `<text class="middle" x="${x(ms)}" y="${bottom + 16}">${ms === 0 ? 0 : showMs(ms)}</text>`
  )
  return [
    `<svg viewBox="0 0 ${WIDTH} ${bottom + 30 + lanesHeight}" role="img" aria-label="Records on each node over time">`,
    ...[...marks, ...bands, ...across, ...along, `<text x="${LEFT}" y="${top - 6}">Records admitted</text>`],
    ...lines(result, endMs, y),
    ...lanes(result, endMs, bottom + 28, lanesHeight),
    '</svg>'
  ].join('\n')
}
