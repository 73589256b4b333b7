/** Users' text on its way to the page. It only ever becomes text nodes, with what is invisible spelt out. */
import type { ComponentChildren, JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { addressOf, type Place } from '../../contract/places.js'
import { showValue } from '../../contract/words.js'
import type { Value } from '../../record/schema.js'
import { printable, shortId, showName } from '../../text.js'
import { outlookOf, useSurroundings } from '../screen.js'

/** How many characters a list shows of one text. A record's own page shows them all. */
const BRIEF = 160
const BRIEF_NAME = 40

export function clip(text: string, most = BRIEF): string {
  if (text.length <= most) return text
  const { index = most } = new Intl.Segmenter().segment(text.slice(0, 2 * most)).containing(most) ?? {}
  return `${text.slice(0, index || most).toWellFormed()}…`
}

interface LinkProps extends Pick<JSX.IntrinsicElements['span'], 'class' | 'title' | 'aria-current'> {
  readonly to: Place
  readonly children: ComponentChildren
}

/** To another view, under the same lens and time. */
export function Link({ to, children, ...rest }: LinkProps): JSX.Element {
  return (
    <a href={addressOf({ ...outlookOf(useSurroundings().place), ...to })} {...rest}>
      {children}
    </a>
  )
}

/** A subject or a predicate. */
export function Name({ of, whole }: { of: string; whole?: boolean }): JSX.Element {
  const name = showName(of)
  return <bdi class={name.length > BRIEF ? 'lengthy' : undefined}>{whole ? name : clip(name)}</bdi>
}

export function Text({ of }: { of: string }): JSX.Element {
  return <bdi>{clip(printable(of), 4 * BRIEF)}</bdi>
}

export function Subject({ of }: { of: string }): JSX.Element {
  return (
    <Link to={{ view: 'subject', subject: of }}>
      <Name of={of} />
    </Link>
  )
}

export function FactName({ of: { subject, predicate } }: { of: { subject: string; predicate: string } }): JSX.Element {
  return (
    <Link to={{ view: 'fact', subject, predicate }}>
      <Name of={subject} /> <span class="quiet">·</span> <Name of={predicate} />
    </Link>
  )
}

/** Its thousands are set apart by spacing alone, so it is copied as it was signed. A year is left whole. */
function Numeral({ of }: { of: number }): JSX.Element {
  const [, whole = '', rest] = /^(-?\d*)(.*)/.exec(String(of)) ?? []
  const groups = Math.abs(of) < 10_000 ? [whole] : whole.split(/\B(?=(?:\d{3})+$)/)
  return (
    <span class="numeral">
      {groups.map((digits) => (
        <span>{digits}</span>
      ))}
      {rest}
    </span>
  )
}

export function ValueOf({ value, whole }: { value: Value; whole?: boolean }): JSX.Element {
  if (typeof value === 'number') return <Numeral of={value} />
  if (typeof value === 'boolean') return <code>{String(value)}</code>
  if (typeof value === 'string') return <bdi>{whole ? showValue(value) : clip(showValue(value))}</bdi>
  return (
    <span class="reference">
      <Subject of={value.ref} />
    </span>
  )
}

export function Source({ of, whole }: { of: string; whole?: boolean }): JSX.Element {
  const text = <bdi>{whole ? printable(of) : clip(printable(of))}</bdi>
  if (!/^https?:\/\/\S+$/i.test(of) || !URL.canParse(of)) return text
  const { href, username, password } = new URL(of)
  // https://trusted.example@elsewhere.example reads as one host and leads to another.
  if (username || password) return text
  return (
    <a class="outward" href={href} target="_blank" rel="noopener noreferrer nofollow ugc">
      {text}
    </a>
  )
}

/** Claims that are better called by their values than by their ids. */
export type Values = ReadonlyMap<string, Value>

export function Id({ of, values }: { of: string; values?: Values }): JSX.Element {
  const value = values?.get(of)
  return (
    <Link to={{ view: 'record', id: of }} class={value === undefined ? 'hex' : undefined} title={of}>
      {value === undefined && shortId(of)}
      {typeof value === 'number' && <Numeral of={value} />}
      {value !== undefined && typeof value !== 'number' && <bdi>{clip(showValue(value), BRIEF_NAME)}</bdi>}
    </Link>
  )
}

export function useNameOf(key: string): string | undefined {
  const { directory } = useSurroundings()
  const [, noteLearnt] = useState<object>()
  useEffect(() => void directory.learn(key)?.then(() => noteLearnt({})), [directory, key])
  return directory.names.get(key)
}

/** Its first digits follow any name, so that no key can pass for another. */
export function Key({ of }: { of: string }): JSX.Element {
  const [office] = useSurroundings().directory.officesOf(of)
  const name = useNameOf(of) ?? office
  return (
    <Link to={{ view: 'key', key: of }} class="key" title={of}>
      {name !== undefined && <bdi>{clip(showName(name), BRIEF_NAME)}</bdi>} <span class="hex">{shortId(of)}</span>
    </Link>
  )
}

interface ProseProps {
  readonly text: string
  /** Those that are known not to be ids. */
  readonly keys?: readonly string[]
  readonly values?: Values
}

/** The node's own words, whose ids and keys become links. */
export function Prose({ text, keys = [], values }: ProseProps): JSX.Element {
  const { directory } = useSurroundings()
  const isKey = (hex: string): boolean =>
    keys.includes(hex) || directory.names.has(hex) || directory.officesOf(hex).length > 0
  const link = (hex: string): JSX.Element => (isKey(hex) ? <Key of={hex} /> : <Id of={hex} values={values} />)
  const parts = printable(text).split(/\b([0-9a-f]{64})\b/)
  return <>{parts.map((part, at) => (at % 2 === 0 ? part : link(part)))}</>
}

/** In UTC, as the command line gives it, so that an address means the same to all who are sent it. */
export function showTime(time: number): string {
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ')
}

export function Time({ of }: { of: number }): JSX.Element {
  return (
    <time dateTime={new Date(of).toISOString()} title={`${new Date(of).toLocaleString()} in your time zone`}>
      {showTime(of)}
    </time>
  )
}
