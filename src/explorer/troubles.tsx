/** What stands between a reader and a view, and the way past it. */
import type { JSX } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { codeOf, messageOf } from '../errors.js'
import { printable } from '../text.js'
import { Commands } from './parts/layout.js'

interface Token {
  readonly value?: string
  readonly wasRefused?: boolean
  readonly give: (value: string) => void
  readonly forget: () => void
  readonly refused: () => void
}

/** A browser may be set to refuse storage. The token then lasts until the page is loaded again. */
function inStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage)
  } catch {
    return undefined
  }
}

/** It is kept for this tab alone, and never enters an address. */
export function useToken(api: string): Token {
  const name = `episteme token for ${api}`
  const [state, setState] = useState<Pick<Token, 'value' | 'wasRefused'>>(() => ({
    value: inStorage((storage) => storage.getItem(name)) ?? undefined
  }))
  function keep(next: typeof state): void {
    inStorage((storage) => (next.value ? storage.setItem(name, next.value) : storage.removeItem(name)))
    setState(next)
  }
  return {
    ...state,
    give: (value) => keep({ value }),
    forget: () => keep({}),
    refused: () => keep({ wasRefused: true })
  }
}

export function TokenForm({ token }: { token: Token }): JSX.Element {
  const input = useRef<HTMLInputElement>(null)
  useLayoutEffect(() => {
    input.current?.focus()
    input.current?.select()
  }, [token.wasRefused])
  function give(event: Event): void {
    event.preventDefault()
    token.give(input.current?.value.trim() ?? '')
  }
  return (
    <form class="card stop" onSubmit={give}>
      <h1>This node asks for a token</h1>
      <p>
        Its operator can give you one from <code>node.tokens</code>. A read-only token is enough. It is kept until you
        close this tab.
      </p>
      <div class="fields">
        <input
          ref={input}
          type="password"
          aria-label="Token"
          autoComplete="off"
          required
          pattern="\s*[!-~]+\s*"
          title="A token has no spaces or accents."
        />
        <button>Open</button>
      </div>
      <p role="alert" class="bad">
        {token.wasRefused && 'The node does not know that token.'}
      </p>
    </form>
  )
}

export function OutOfReach({ api, isStale }: { api: string; isStale: boolean }): JSX.Element {
  return (
    <div role="alert" class={isStale ? 'notice bad' : 'card stop'}>
      {!isStale && <h1>The node is out of reach</h1>}
      <p>
        Nothing answers at <code>{api}</code>
        {isStale && ', so what you see may be out of date'}. This page keeps trying. Check your connection or, if the
        node has stopped, start it:
      </p>
      <Commands lines={['episteme start', 'episteme cluster up   # for a local cluster']} />
    </div>
  )
}

const HEADINGS: Record<string, string> = {
  not_found: 'Not found',
  bad_request: 'The node can’t answer this',
  damaged: 'The node is repairing itself'
}

export function Failure({ failure }: { failure: unknown }): JSX.Element {
  return (
    <div role="alert" class="card stop">
      <h1>{HEADINGS[codeOf(failure) ?? ''] ?? 'Something went wrong'}</h1>
      <p>{printable(messageOf(failure))}</p>
      <p>
        Go to the <a href="#/">facts</a>, or see how the node and its <a href="#/peers">peers</a> are doing.
      </p>
    </div>
  )
}
