import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import { type AddressInfo, isIP, type Socket } from 'node:net'
import { type Listener, type ListenerEvents, type Logger, TypedEventEmitter, type Upgrader } from '@libp2p/interface'
import { getThinWaistAddresses, ipPortToMultiaddr } from '@libp2p/utils'
import type { Multiaddr } from '@multiformats/multiaddr'
import type { WebSocket } from 'ws'
import { LIMITS } from '../limits.js'
import { parseAddress } from './address.js'
import { isPublic, UNKNOWN_HOST } from './address-scope.js'
import { SOCKET_OPTIONS, WebSocketConnection } from './websocket-connection.js'

const PROXY_HEADERS = ['forwarded', 'via', 'x-forwarded-for', 'x-forwarded-proto', 'x-real-ip']

function isForwarded({ headers, socket }: IncomingMessage): boolean {
  const dialledPort = /:(\d+)$/.exec(headers.host ?? '')?.[1] ?? '80'
  return PROXY_HEADERS.some((name) => name in headers) || Number(dialledPort) !== socket.localPort
}

function isPublicHost(host: string): boolean {
  const address = parseAddress(`/ip${isIP(host)}/${host}/tcp/1`)
  return address !== undefined && isPublic(address)
}

/**
 * A proxy's own address would pass a stranger off as a neighbour. A header can be forged, so it is believed only
 * when it names a public address, which earns no more trust than an unknown one.
 */
function hostOf(request: IncomingMessage, behindProxy: boolean): string {
  const direct = request.socket.remoteAddress ?? UNKNOWN_HOST
  if (isPublicHost(direct) || !(behindProxy || isForwarded(request))) return direct
  const stated = String(request.headers['x-forwarded-for']).split(',').at(-1)?.trim() ?? ''
  return isPublicHost(stated) ? stated : UNKNOWN_HOST
}

/** Takes WebSockets on any path, so that a proxy need not rewrite it. */
export class WebSocketListener extends TypedEventEmitter<ListenerEvents> implements Listener {
  private readonly server = createServer((_, response) => {
    response.writeHead(426, { upgrade: 'websocket', connection: 'close', 'content-type': 'text/plain' })
    response.end('This is where Episteme peers connect. A proxy must pass on the Upgrade and Connection headers.\n')
  })
  private readonly sockets = new Set<Socket>()
  private readonly closing = new AbortController()
  private address: Multiaddr | undefined

  constructor(
    private readonly upgrader: Upgrader,
    private readonly log: Logger,
    private readonly behindProxy: boolean
  ) {
    super()
    this.server.maxConnections = LIMITS.peerConnections + LIMITS.inboundHandshakes
    // Until the upgrade, which lifts it.
    this.server.timeout = LIMITS.handshakeTimeoutMs
    this.server.on('connection', (socket: Socket) => {
      this.sockets.add(socket.on('close', () => this.sockets.delete(socket)))
    })
  }

  async listen(address: Multiaddr): Promise<void> {
    const { WebSocketServer } = await import('ws')
    const upgrades = new WebSocketServer({ ...SOCKET_OPTIONS, noServer: true, clientTracking: false })
    this.server.on('upgrade', (request, socket, head) =>
      upgrades.handleUpgrade(request, socket, head, (opened) => this.accept(opened, request))
    )
    const { kind, host, port } = parseAddress(address.toString()) ?? {}
    await once(this.server.listen({ host, port, ipv6Only: kind === 'ip6' }), 'listening')
    this.server.on('error', (error) => this.log.error('could not accept - %e', error))
    this.address = address
    this.safeDispatchEvent('listening')
  }

  getAddrs(): Multiaddr[] {
    const bound = this.server.address() as AddressInfo | null
    return bound ? getThinWaistAddresses(this.address, bound.port).map((address) => address.encapsulate('/ws')) : []
  }

  updateAnnounceAddrs(): void {
    // What a node announces comes from its config.
  }

  async close(): Promise<void> {
    this.closing.abort()
    const closed = new Promise((resolve) => this.server.close(resolve))
    for (const socket of this.sockets) socket.destroy()
    await closed
    this.safeDispatchEvent('close')
  }

  private accept(socket: WebSocket, request: IncomingMessage): void {
    const host = hostOf(request, this.behindProxy).replace(/%.*/, '')
    const remoteAddr = ipPortToMultiaddr(host, request.socket.remotePort ?? 0).encapsulate('/ws')
    const connection = new WebSocketConnection(socket, { remoteAddr, direction: 'inbound', log: this.log })
    this.upgrader
      .upgradeInbound(connection, { signal: this.closing.signal })
      .catch((error: Error) => connection.abort(error))
  }
}
