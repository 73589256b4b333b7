/** A fact's numbers over time. Places are percentages, so it fits any width and its text keeps its size. */
import type { JSX } from 'preact'
import type { Shown } from '../../contract/replies.js'
import { counted } from '../../text.js'
import { showTime } from './text.js'

interface Point extends Pick<Shown, 'id' | 'time' | 'author'> {
  readonly value: number
  readonly competes: boolean
}

const GRID_LINES = 4

function pointsIn(history: readonly Shown[]): Point[] {
  return history.flatMap(({ id, time, author, status, locked_out: lockedOut, record }) =>
    record?.kind === 'assert' && typeof record.object === 'number'
      ? { id, time, author, value: record.object, competes: status === 'live' && !lockedOut }
      : []
  )
}

/** From each claim to the one that replaced it, or else to its author's next. */
function stepsIn(history: readonly Shown[], points: readonly Point[]): [Point, Point][] {
  const replacements = new Map(
    history.flatMap(({ record, status }) =>
      record?.kind === 'supersede' && status === 'upheld' ? [[record.target, record.replacement] as const] : []
    )
  )
  return points.flatMap((from, at): [Point, Point][] => {
    const to = replacements.has(from.id)
      ? points.find(({ id }) => id === replacements.get(from.id))
      : points.find(({ author }, other) => other > at && author === from.author)
    return to ? [[from, to]] : []
  })
}

/** How far along a span a number lies, from 0 to 100. Halved first, since the span of two floats can overflow. */
function percentAlong(low: number, high: number, number: number): number {
  const share = (number / 2 - low / 2) / (high / 2 - low / 2)
  return Number.isFinite(share) ? 100 * share : 50
}

/** Round numbers that enclose the values, where floats allow it. */
function ticksFor(low: number, high: number): number[] {
  const rough = (high - low) / GRID_LINES
  const unit = 10 ** Math.floor(Math.log10(rough))
  const step = unit * ([1, 2, 5].find((times) => times * unit >= rough) ?? 10)
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)]
  if (!(Math.abs(first) < 1e12 && Number.isFinite((last - first) * step))) return [...new Set([low, high])]
  return Array.from({ length: last - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(14)))
}

function showTick(tick: number): string {
  const isExtreme = tick !== 0 && (Math.abs(tick) >= 1e15 || Math.abs(tick) < 1e-6)
  return tick.toLocaleString('en-US', {
    notation: isExtreme ? 'scientific' : 'standard',
    maximumSignificantDigits: 17,
    useGrouping: Math.abs(tick) >= 10_000
  })
}

export function Plot({ history, isPart }: { history: readonly Shown[]; isPart: boolean }): JSX.Element | null {
  const points = pointsIn(history)
  const [first, last] = [points[0], points.at(-1)]
  if (!first || !last || first === last) return null
  const values = points.map(({ value }) => value)
  const [least, greatest] = [Math.min(...values), Math.max(...values)]
  const ticks = ticksFor(least, greatest)
  // An import dates its rows alike. They would make one column, in which equal values hide each other.
  const bySize = first.time === last.time ? points.toSorted((a, b) => a.value - b.value) : undefined
  const x = (point: Point): string =>
    bySize
      ? `${percentAlong(0, bySize.length - 1, bySize.indexOf(point))}%`
      : `${percentAlong(first.time, last.time, point.time)}%`
  const y = (value: number): string => `${100 - percentAlong(ticks[0] ?? least, ticks.at(-1) ?? greatest, value)}%`
  return (
    <figure class="card plot">
      <div class="ticks" aria-hidden="true">
        {ticks.toReversed().map((tick) => (
          <span>{showTick(tick)}</span>
        ))}
      </div>
      <svg role="img" aria-label={`A plot of ${counted(points.length, 'claim')}, from ${least} to ${greatest}`}>
        {ticks.map((tick) => (
          <line class="grid" x1="0" x2="100%" y1={y(tick)} y2={y(tick)} />
        ))}
        {!bySize &&
          stepsIn(history, points).map(([from, to]) => (
            <>
              <line x1={x(from)} x2={x(to)} y1={y(from.value)} y2={y(from.value)} />
              <line x1={x(to)} x2={x(to)} y1={y(from.value)} y2={y(to.value)} />
            </>
          ))}
        {!bySize &&
          points.map(
            (point) =>
              point.competes && <line class="stands" x1={x(point)} x2="100%" y1={y(point.value)} y2={y(point.value)} />
          )}
        {points.map((point) => (
          <circle class={point.competes ? 'competes' : ''} cx={x(point)} cy={y(point.value)} r="4.5">
            <title>{`${point.value} at ${showTime(point.time)}`}</title>
          </circle>
        ))}
      </svg>
      <figcaption>
        <span>{showTime(first.time)}</span>
        <span>{bySize ? 'All of one time, by size' : showTime(last.time)}</span>
        <span class="legend">
          ● live &ensp; ○ superseded or locked out{isPart && <> &ensp; Only the {points.length} numbers on this page</>}
        </span>
      </figcaption>
    </figure>
  )
}
