/** A libp2p node that dials nothing by itself, with every buffer bounded. */
import type { GossipSubComponents } from '@libp2p/gossipsub'
import { identify } from '@libp2p/identify'
import type { Libp2p, Logger, PeerId } from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import type { Multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import { EpistemeError, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { type Address, parseAddress } from './address.js'
import { widestFirst } from './address-scope.js'
import { encrypter } from './encrypter.js'
import { privateKeyOf } from './identity.js'
import { boundedYamux } from './muxer.js'
import { closeWhenSilent, PING_INTERVAL_MS } from './traffic.js'
import { webSockets } from './websocket.js'

const LISTEN_FAILURES: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Stop what uses it, or choose another port',
  EADDRNOTAVAIL: 'this machine has no such address. Use one of its own, or /ip4/0.0.0.0',
  EACCES: 'this user may not use that port. Choose one above 1023'
}

const ignore = (): void => undefined
/** libp2p's own logger builds several objects for each stream, even when it is off. */
const NO_LOG: Logger = Object.assign(() => undefined, {
  error: ignore,
  trace: ignore,
  enabled: false,
  newScope: () => NO_LOG
})

interface Components extends GossipSubComponents {
  readonly transportManager: { getAddrs(): Multiaddr[] }
}

export interface Host {
  readonly libp2p: Libp2p
  readonly components: GossipSubComponents
  /** Starts listening. Handlers are registered first, so that no early connection finds one missing. */
  start(): Promise<void>
  listening(): Address[]
}

/** libp2p reports each address on a line of its own, followed by its error's stack. */
function listenError(error: unknown, listen: readonly string[]): EpistemeError {
  const [, address = listen.join(', '), code = ''] = /^\s*(\/\S+): .*\blisten (E[A-Z]+)/m.exec(messageOf(error)) ?? []
  const cause = LISTEN_FAILURES[code] ?? (code || 'it is not supported here')
  const message = `node.listen: can't listen on ${address}: ${cause}.`
  return new EpistemeError(code === 'EADDRINUSE' ? 'port_in_use' : 'bad_config', message, { cause: error })
}

/** `vet` throws to turn a peer away. That, unlike libp2p's own refusal, can tell whoever dialled which peer it was. */
export async function createHost(
  seed: Uint8Array,
  listen: string[],
  vet: (peer: string) => void,
  { behindProxy = false, onTwin = ignore } = {}
): Promise<Host> {
  function deny(peer: PeerId): boolean {
    vet(peer.toString())
    return false
  }
  const libp2p = await createLibp2p({
    start: false,
    privateKey: await privateKeyOf(seed),
    addresses: { listen },
    transports: [tcp(), webSockets(behindProxy)],
    connectionEncrypters: [encrypter(onTwin)],
    streamMuxers: [boundedYamux],
    connectionGater: {
      denyDialPeer: deny,
      denyInboundEncryptedConnection: deny,
      denyOutboundEncryptedConnection: deny
    },
    connectionManager: {
      maxConnections: LIMITS.peerConnections,
      maxIncomingPendingConnections: LIMITS.inboundHandshakes,
      // Per host and second. The default, 5, turns away a cluster that starts on one machine.
      inboundConnectionThreshold: LIMITS.inboundHandshakes,
      // Three steps, each of which the dialler gives a time limit.
      addressDialTimeout: 3 * LIMITS.handshakeTimeoutMs,
      inboundUpgradeTimeout: 2 * LIMITS.handshakeTimeoutMs,
      // A new stream queues behind all else on a slow link. Whoever opens one has a time-out that allows for that.
      outboundStreamProtocolNegotiationTimeout: LIMITS.syncIdleMs,
      inboundStreamProtocolNegotiationTimeout: LIMITS.syncIdleMs
    },
    // Pings only keep a live connection from falling silent.
    connectionMonitor: {
      pingInterval: PING_INTERVAL_MS,
      pingTimeout: { minTimeout: LIMITS.pingTimeoutMs },
      abortConnectionOnPingFailure: false
    },
    logger: process.env.DEBUG ? undefined : { forComponent: () => NO_LOG },
    services: {
      // Answered for the sake of other implementations. The handshake tells us all that we need of a peer.
      identify: identify({ runOnConnectionOpen: false }),
      inner: (components: Components) => ({ components })
    }
  })
  // The peer store would keep an entry for every key that ever connected, and keys are free.
  libp2p.addEventListener(
    'peer:disconnect',
    ({ detail }) => void libp2p.peerStore.delete(detail).catch(() => undefined)
  )
  closeWhenSilent(libp2p)
  const { components } = libp2p.services.inner
  return {
    libp2p,
    components,
    async start() {
      try {
        await libp2p.start()
      } catch (error) {
        throw listenError(error, listen)
      }
    },
    // Not `getMultiaddrs`, which holds back public addresses until another service has confirmed them.
    listening: () =>
      widestFirst(components.transportManager.getAddrs().flatMap((at) => parseAddress(at.toString()) ?? []))
  }
}
