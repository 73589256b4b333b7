/** The shapes that views share. */
import type { ComponentChild, ComponentChildren, JSX } from 'preact'
import { useState } from 'preact/hooks'
import { useSurroundings } from '../screen.js'
import { Link } from './text.js'

/** How many more a list shows at each asking. */
const MORE_AT_ONCE = 100

export type Tone = 'good' | 'warn' | 'bad' | 'plain'

export function Badge({ tone = 'plain', children }: { tone?: Tone; children: ComponentChildren }): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>
}

interface HeadingProps {
  /** What sort of thing the page is about. */
  readonly above?: ComponentChild
  readonly title: ComponentChild
  readonly below?: ComponentChild
  /** Controls. */
  readonly children?: ComponentChildren
}

export function Heading({ above, title, below, children }: HeadingProps): JSX.Element {
  return (
    <header class="heading">
      <div>
        {above && <p class="above">{above}</p>}
        <h1>{title}</h1>
        {below && <p class="quiet">{below}</p>}
      </div>
      {children}
    </header>
  )
}

interface TableProps<Row> {
  readonly rows: readonly Row[]
  /** Each column's cell, by its heading. One that is empty in every row is left out. */
  readonly columns: Record<string, (row: Row) => ComponentChild>
  readonly class?: string
}

/** On a narrow screen each row becomes a block, whose cells take their labels from `data-label`. */
export function Table<Row>({ rows, columns, class: name = '' }: TableProps<Row>): JSX.Element {
  const filled = Object.entries(columns)
    .map(([label, cellOf]) => ({ label, cells: rows.map(cellOf) }))
    .filter(({ cells }) => cells.some((cell) => cell !== undefined && cell !== false))
  return (
    <table class={name}>
      <thead>
        <tr>
          {filled.map(({ label }) => (
            <th scope="col" data-label={label}>
              {label}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((_, at) => (
          <tr>
            {filled.map(({ label, cells }) => (
              <td data-label={label}>{cells[at]}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  )
}

interface FirstProps<Item> {
  readonly count: number
  readonly of: readonly Item[]
  readonly children: (shown: readonly Item[]) => ComponentChild
}

/** The first few, and a button for more. */
export function First<Item>({ count, of: items, children: draw }: FirstProps<Item>): JSX.Element {
  const [shown, setShown] = useState(count)
  const more = Math.min(items.length - shown, MORE_AT_ONCE)
  return (
    <>
      {draw(items.slice(0, shown))}
      {more > 0 && (
        <button class="plain more" onClick={() => setShown(shown + more)}>
          Show {more} more
        </button>
      )}
    </>
  )
}

export function Pager({ next }: { next: string | null }): JSX.Element | null {
  const { place } = useSurroundings()
  if (!next && !place.cursor) return null
  return (
    <nav class="pager" aria-label="Pages">
      {place.cursor && <Link to={{ ...place, cursor: undefined }}>First page</Link>}
      {next && <Link to={{ ...place, cursor: next }}>Next page</Link>}
    </nav>
  )
}

/** A page may be empty and have a next, since the node bounds how far it looks for one. */
export function Nothing({ next, children }: { next?: string | null; children: ComponentChildren }): JSX.Element {
  const { cursor } = useSurroundings().place
  const note = next ? 'Nothing so far. The node has more to look through: go to the next page.' : 'Nothing more.'
  return <div class="card nothing">{next || cursor ? <p>{note}</p> : children}</div>
}

export function Commands({ lines }: { lines: readonly string[] }): JSX.Element {
  return <pre>{lines.join('\n')}</pre>
}

export function Details({ of }: { of: readonly (readonly [string, ComponentChild])[] }): JSX.Element {
  return (
    <dl class="card">
      {of.map(([name, detail]) => (
        <div>
          <dt>{name}</dt>
          <dd>{detail}</dd>
        </div>
      ))}
    </dl>
  )
}
