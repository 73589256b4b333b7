/** The control for lens and time. */
import type { JSX } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import { addressOf, type Place } from '../../contract/places.js'
import { type Lens, LENSES } from '../../governance/charter.js'
import { useSurroundings } from '../screen.js'
import { Link, showTime } from './text.js'

const LENS_PICKS: Record<Lens, string> = {
  trust: 'highest rank',
  recency: 'latest claim',
  consensus: 'most keys',
  weighted: 'keys by rank'
}

const MOMENTS = {
  known_at: { choice: 'As known at', meaning: 'what was believed at' },
  as_of: { choice: 'As true of', meaning: 'what is now thought to have been true at' }
}
type Sense = keyof typeof MOMENTS

const PRESENT = { known_at: undefined, as_of: undefined }

function momentOf(place: Place): { sense: Sense; time: number } | undefined {
  const sense = place.known_at ? 'known_at' : 'as_of'
  const given = place[sense] ?? ''
  const time = new Date(/^\d+$/.test(given) ? Number(given) : given).getTime()
  return Number.isNaN(time) ? undefined : { sense, time }
}

function TimeInput({ time, onPick }: { time: number; onPick: (time: number) => void }): JSX.Element {
  const input = useRef<HTMLInputElement>(null)
  // Left alone while it has the focus, since a write would undo a half-typed date.
  useLayoutEffect(() => {
    if (input.current && input.current !== document.activeElement) input.current.value = showTime(time)
  }, [time])
  function pick(): void {
    // To the end of the second, so that it takes in every record that is shown with that time.
    if (input.current?.validity.valid) onPick(input.current.valueAsNumber + 999)
  }
  const bounds = { min: '1970-01-01T00:00:00', max: '9999-12-31T23:59:59', step: 1, required: true }
  return (
    <label>
      UTC <input ref={input} type="datetime-local" {...bounds} onChange={pick} />
    </label>
  )
}

/** With `timeless`, for a view that is always of the present. */
export function Outlook({ timeless }: { timeless?: boolean }): JSX.Element {
  const { place, directory } = useSurroundings()
  const usual = directory.charter.default_lens
  const moment = timeless ? undefined : momentOf(place)
  const addressWith = (change: Partial<Place>): string => addressOf({ ...place, cursor: undefined, ...change })
  const at = (sense: string, time: number): string => addressWith({ ...PRESENT, [sense]: new Date(time).toISOString() })
  return (
    <div class="fields">
      <label>
        Lens
        <select
          value={place.lens ?? usual}
          onChange={({ currentTarget: { value } }) =>
            location.assign(addressWith({ lens: value === usual ? undefined : value }))
          }
        >
          {LENSES.map((lens) => (
            <option value={lens}>
              {lens}: {LENS_PICKS[lens]}
            </option>
          ))}
        </select>
      </label>
      {!timeless && (
        <label>
          Time
          <select
            value={moment?.sense ?? 'now'}
            onChange={({ currentTarget: { value } }) =>
              location.assign(value === 'now' ? addressWith(PRESENT) : at(value, moment?.time ?? Date.now()))
            }
          >
            <option value="now">Now</option>
            {Object.entries(MOMENTS).map(([sense, { choice }]) => (
              <option value={sense}>{choice}</option>
            ))}
          </select>
        </label>
      )}
      {moment && <TimeInput time={moment.time} onPick={(time) => location.replace(at(moment.sense, time))} />}
    </div>
  )
}

/** So that an old answer is not taken for today's, nor today's for an old one. */
export function TimeNotice({ timeless }: { timeless?: boolean }): JSX.Element | null {
  const { place } = useSurroundings()
  const moment = momentOf(place)
  if (!moment) return null
  return (
    <p class="notice warn">
      {timeless ? 'This page is of the present. Its links lead to' : 'You are looking at'}{' '}
      {MOMENTS[moment.sense].meaning} {showTime(moment.time)} UTC.{' '}
      <Link to={{ ...place, ...PRESENT, cursor: undefined }}>Back to now</Link>
    </p>
  )
}
