/** The page: which view the address names, and what to say when the node won't show it. */
import type { JSX } from 'preact'
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks'
import { Reader } from '../client/reader.js'
import { addressOf, type Place, placeAt } from '../contract/places.js'
import { codeOf } from '../errors.js'
import { follow, type Sight } from './follow.js'
import { Masthead } from './masthead.js'
import { Around } from './screen.js'
import { restoreScrolling } from './scrolling.js'
import { Failure, OutOfReach, TokenForm, useToken } from './troubles.js'

const API = new URL('.', location.href).href
const SILENCE_MS = 10_000

function usePlace(): Place {
  const [address, setAddress] = useState(location.hash)
  useLayoutEffect(() => {
    const note = (): void => setAddress(location.hash)
    addEventListener('hashchange', note)
    return () => removeEventListener('hashchange', note)
  }, [])
  return useMemo(() => placeAt(address), [address])
}

/** Another lens or time is the same page, so the focus stays on the control that chose it. */
function pageOf(place: Place): string {
  return addressOf({ ...place, lens: undefined, known_at: undefined, as_of: undefined })
}

export function App(): JSX.Element {
  const place = usePlace()
  const token = useToken(API)
  const node = useMemo(() => new Reader({ api: API, token: token.value, timeoutMs: SILENCE_MS }), [token.value])
  const [sight, setSight] = useState<Sight>()
  useLayoutEffect(() => {
    return follow(node, place, (seen) => {
      if (codeOf(seen.failure) === 'bad_token' && token.value) token.refused()
      else setSight(seen)
    })
  }, [node, place])

  const { drawn, failure, status } = sight ?? {}
  const [page, code] = [sight && pageOf(sight.place), codeOf(failure)]
  const main = useRef<HTMLElement>(null)
  const isFirstPage = useRef(true)
  useLayoutEffect(() => {
    if (!page) return
    if (!isFirstPage.current) main.current?.focus({ preventScroll: true })
    isFirstPage.current = false
    restoreScrolling()
  }, [page])
  useEffect(() => void (document.title = drawn ? `${drawn.screen.title} · Episteme` : 'Episteme'), [drawn])

  return (
    <>
      <button class="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <Masthead place={place} status={status} trouble={code} signOut={token.value ? token.forget : undefined} />
      <main ref={main} tabIndex={-1} aria-busy={sight?.place !== place}>
        {code === 'unreachable' && <OutOfReach api={API} isStale={!!drawn} />}
        {code === 'bad_token' && <TokenForm token={token} />}
        {!!failure && code !== 'unreachable' && code !== 'bad_token' && <Failure failure={failure} />}
        {drawn && (
          <Around.Provider key={page} value={drawn.surroundings}>
            {drawn.screen.body}
          </Around.Provider>
        )}
      </main>
    </>
  )
}
