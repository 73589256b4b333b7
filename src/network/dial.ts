/** One dial of one IP address, and its outcome in words. */
import type { Connection, Libp2p } from '@libp2p/interface'
import { multiaddr } from '@multiformats/multiaddr'
import { codeOf, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { printable } from '../text.js'
import { type Address, formatAddress } from './address.js'
import { REACHED } from './encrypter.js'
import { CLOSED_EARLY, type Handshake, type Membership } from './membership.js'
import { PeerNotAllowed } from './refusals.js'
import { OWN_TWIN } from './twins.js'

export const NO_ANSWER = 'It did not answer in time.'

const DIAL_FAILURES: Record<string, string> = {
  ECONNREFUSED: 'Nothing is listening at that address.',
  ENOTFOUND: 'Its host name is not known.',
  ECONNRESET: CLOSED_EARLY,
  UnexpectedEOFError: CLOSED_EARLY,
  TimeoutError: NO_ANSWER
}

export type Dialled = (Handshake | { readonly outcome: 'self' }) & { readonly peer?: string }

export function failedDial(error: unknown): Dialled {
  const known = DIAL_FAILURES[error instanceof Error ? error.name : ''] ?? DIAL_FAILURES[codeOf(error) ?? '']
  return { outcome: 'failed', problem: known ?? printable(`The dial failed: ${messageOf(error).slice(0, 400)}`) }
}

/** Each step has a time limit of its own, as a slow link needs several round trips. */
async function connect(libp2p: Libp2p, address: Address): Promise<Connection> {
  const silence = new AbortController()
  const timer = setTimeout(() => silence.abort(), LIMITS.handshakeTimeoutMs).unref()
  try {
    const options = { signal: silence.signal, onProgress: () => void timer.refresh() }
    return await libp2p.dial(multiaddr(formatAddress(address)), options)
  } catch (error) {
    throw silence.signal.aborted ? new DOMException(NO_ANSWER, 'TimeoutError') : error
  } finally {
    clearTimeout(timer)
  }
}

/** Never rejects. */
export async function dial(libp2p: Libp2p, membership: Membership, address: Address): Promise<Dialled> {
  try {
    const connection = await connect(libp2p, address)
    return { ...(await membership.handshakeOf(connection)), peer: connection.remotePeer.toString() }
  } catch (thrown) {
    const error: unknown = thrown instanceof AggregateError ? thrown.errors[0] : thrown
    if (error instanceof PeerNotAllowed) return { outcome: 'refused', problem: error.message, peer: error.peer }
    if (messageOf(error) === REACHED.self) return { outcome: 'self' }
    if (messageOf(error) !== REACHED.twin) return failedDial(error)
    return { outcome: 'refused', problem: OWN_TWIN, peer: libp2p.peerId.toString() }
  }
}
