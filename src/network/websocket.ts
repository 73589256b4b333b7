/**
 * libp2p's WebSocket transport, over `ws`. The stock one can't dial on Node 20, takes no HTTP path, resolves names
 * itself, buffers 100 MiB for any stranger, and hides the headers that tell of a proxy.
 */
import { once } from 'node:events'
import { isIP } from 'node:net'
import { type ComponentLogger, type Logger, type Transport, transportSymbol } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'
import { parseAddress } from './address.js'
import { SOCKET_OPTIONS, WebSocketConnection } from './websocket-connection.js'
import { WebSocketListener } from './websocket-listener.js'

/** Connects to the IP address, and gives the name, if there is one, as Host and SNI. */
async function connect(remoteAddr: Multiaddr, log: Logger, signal: AbortSignal): Promise<WebSocketConnection> {
  const { WebSocket } = await import('ws')
  const address = parseAddress(remoteAddr.toString())
  if (!address?.web) throw new Error(`${remoteAddr.toString()} is not a WebSocket address.`)
  const { host, port, web } = address
  const url = new URL(`${web.tls ? 'wss' : 'ws'}://${isIP(host) === 6 ? `[${host}]` : host}:${port}`)
  url.pathname = web.path ?? '/'
  const named = web.name && { servername: web.name, headers: { host: web.name + (url.port && `:${url.port}`) } }
  const socket = new WebSocket(url.href, { ...SOCKET_OPTIONS, ...named })
  // Ending a socket that is still connecting is reported as an error.
  socket.on('error', () => undefined)
  try {
    await once(socket, 'open', { signal })
  } catch (error) {
    socket.terminate()
    throw error
  }
  return new WebSocketConnection(socket, { remoteAddr, direction: 'outbound', log })
}

const webAddresses = (all: Multiaddr[]): Multiaddr[] => all.filter((one) => parseAddress(one.toString())?.web)

/** With `behindProxy`, no peer that connects is taken to be where its connection comes from. */
export function webSockets(behindProxy: boolean): (components: { logger: ComponentLogger }) => Transport {
  return ({ logger }) => {
    const log = logger.forComponent('episteme:websocket')
    return {
      [transportSymbol]: true,
      [Symbol.toStringTag]: 'episteme/websocket',
      listenFilter: webAddresses,
      dialFilter: webAddresses,
      createListener: ({ upgrader }) => new WebSocketListener(upgrader, log, behindProxy),
      async dial(address, options) {
        const connection = await connect(address, log, options.signal)
        try {
          return await options.upgrader.upgradeOutbound(connection, options)
        } catch (error) {
          connection.abort(error as Error)
          throw error
        }
      }
    }
  }
}
