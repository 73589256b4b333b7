/** What is above every view. */
import type { JSX } from 'preact'
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks'
import { addressOf, type Place } from '../contract/places.js'
import type { Reply } from '../contract/replies.js'
import { counted } from '../text.js'
import { outlookOf } from './screen.js'

const SECTIONS = { '': 'Facts', conflicts: 'Conflicts', locks: 'Locks', audit: 'Audit', peers: 'Peers' }

function SearchBox({ place }: { place: Place }): JSX.Element {
  const input = useRef<HTMLInputElement>(null)
  useLayoutEffect(() => void (input.current && (input.current.value = place.q ?? '')), [place.q])
  useEffect(() => {
    function focusOnSlash(event: KeyboardEvent): void {
      if (event.key !== '/' || event.ctrlKey || event.metaKey || event.target instanceof HTMLInputElement) return
      event.preventDefault()
      input.current?.focus()
      input.current?.select()
    }
    addEventListener('keydown', focusOnSlash)
    return () => removeEventListener('keydown', focusOnSlash)
  }, [])

  function search(event: Event): void {
    event.preventDefault()
    const q = input.current?.value.trim()
    location.hash = addressOf({ view: q ? 'search' : '', q, ...outlookOf(place) })
  }
  return (
    <form role="search" onSubmit={search}>
      <input
        ref={input}
        type="search"
        aria-label="Search"
        placeholder="Search facts, or paste an id"
        maxLength={1024}
      />
      <kbd aria-hidden="true">/</kbd>
    </form>
  )
}

interface Props {
  readonly place: Place
  readonly status?: Reply<'status'>
  /** The code of what went wrong at the last look. */
  readonly trouble?: string
  readonly signOut?: () => void
}

export function Masthead({ place, status, trouble, signOut }: Props): JSX.Element {
  const section = Object.hasOwn(SECTIONS, place.view) ? place.view : ''
  const problem = trouble === 'unreachable' ? 'Out of reach' : (status?.damage ?? status?.storage_problem) && 'Unwell'
  return (
    <header class="masthead">
      <div>
        <a class="brand" href="#/">
          <img src="explorer/icon.svg" alt="" width="24" height="24" />
          Episteme
        </a>
        <SearchBox place={place} />
        <nav aria-label="Sections">
          {Object.entries(SECTIONS).map(([view, name]) => (
            <a href={addressOf({ view, ...outlookOf(place) })} aria-current={view === section ? 'page' : undefined}>
              {name}
            </a>
          ))}
        </nav>
        <p class="pulse">
          {problem ? (
            <a class="dot bad" href="#/peers">
              {problem}
            </a>
          ) : (
            status &&
            trouble !== 'bad_token' && <span class="dot good">Live · {counted(status.records, 'record')}</span>
          )}
          {signOut && (
            <button class="plain" onClick={signOut}>
              Forget token
            </button>
          )}
        </p>
      </div>
    </header>
  )
}
