/** Counts each connection's bytes beneath Noise, so that a slow link can be told from a silent one. */
import type { Connection, Libp2p, MessageStream } from '@libp2p/interface'
import { LIMITS } from '../limits.js'
import type { Excuse } from '../sync/timing.js'

export const PING_INTERVAL_MS = 10_000
/** All that an honest peer can have queued ahead of an answer, and the answer. */
const MOST_AHEAD_BYTES = 2 * LIMITS.connectionSendBufferBytes

export class Traffic {
  received = 0
  sent = 0
  /** How much of what was sent is known to have arrived, because something sent after it was answered. */
  private delivered = 0

  confirm(sent: number): void {
    this.delivered = Math.max(this.delivered, sent)
  }

  /**
   * A wait is excused while the peer is still heard, and the bytes ahead of the answer, either way, would take that
   * long at the slowest rate. So pings alone, or a trickle, excuse nothing.
   */
  excuse(mostBytes = MOST_AHEAD_BYTES): Excuse {
    const { received: before, delivered, sent } = this
    let heard = before
    return (waitedMs) => {
      const alive = this.received > heard
      heard = this.received
      const bytes = Math.min(mostBytes, sent - delivered + heard - before)
      return alive && bytes >= (LIMITS.slowestBytesPerSecond * waitedMs) / 1000
    }
  }
}

/** By timeline, the one thing that a connection shares with the raw stream beneath it. */
const counts = new WeakMap<object, Traffic>()

export function trafficOf({ timeline }: Connection | MessageStream): Traffic {
  const traffic = counts.get(timeline) ?? new Traffic()
  counts.set(timeline, traffic)
  return traffic
}

export function countTraffic(raw: MessageStream): void {
  const traffic = trafficOf(raw)
  const send = raw.send.bind(raw)
  raw.addEventListener('message', ({ data }) => (traffic.received += data.byteLength))
  raw.send = (data) => {
    traffic.sent += data.byteLength
    return send(data)
  }
}

/** A ping's answer may be queued behind much else, so any byte counts as one. */
export function closeWhenSilent(libp2p: Libp2p): void {
  libp2p.addEventListener('connection:open', ({ detail: connection }) => {
    const traffic = trafficOf(connection)
    let heard = traffic.received
    // Counted in checks, so that a pause of this process is not blamed on the peer.
    let silentMs = 0
    const timer = setInterval(() => {
      silentMs = traffic.received === heard ? silentMs + PING_INTERVAL_MS : 0
      heard = traffic.received
      if (silentMs >= LIMITS.pingTimeoutMs) connection.abort(new Error('The peer has fallen silent.'))
      if (connection.status !== 'open') clearInterval(timer)
    }, PING_INTERVAL_MS).unref()
    connection.addEventListener('close', () => clearInterval(timer), { once: true })
  })
}
