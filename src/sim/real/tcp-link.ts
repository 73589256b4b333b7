import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { Transform } from 'node:stream'
import { setTimeout as delay } from 'node:timers/promises'

const LOOPBACK = '127.0.0.1'
const PACKET_BYTES = 1460
const TIMER_SLACK_MS = 20

/** Timers of equal length fire in order, so the bytes stay in order too. */
function delayLine(delayMs: number): Transform {
  return new Transform({
    transform(chunk, _encoding, done) {
      setTimeout(() => this.push(chunk), delayMs).unref()
      done()
    },
    flush: (done) => void setTimeout(done, delayMs).unref()
  })
}

/** One direction of a link of limited capacity. All its connections share it, and take turns by the packet. */
class Bottleneck {
  private freeAtMs = 0

  constructor(private readonly bytesPerSecond: number) {}

  line(): Transform {
    const send = async (line: Transform, chunk: Buffer): Promise<void> => {
      for (let at = 0; at < chunk.length && !line.destroyed; at += PACKET_BYTES) {
        const packet = chunk.subarray(at, at + PACKET_BYTES)
        // A timer that is a little late must not cost capacity, and an idle link must not save any up.
        const startMs = Math.max(this.freeAtMs, performance.now() - TIMER_SLACK_MS)
        this.freeAtMs = startMs + (1000 * packet.length) / this.bytesPerSecond
        const waitMs = this.freeAtMs - performance.now()
        if (waitMs > 0) await delay(waitMs, undefined, { ref: false })
        line.push(packet)
      }
    }
    return new Transform({
      transform(chunk: Buffer, _encoding, done) {
        void send(this, chunk).then(() => done())
      }
    })
  }
}

/** A TCP proxy on loopback that can be cut. Nodes that know each other only by its `port` can be partitioned. */
export class TcpLink {
  private readonly server = createServer({ noDelay: true }, (socket) => this.carry(socket))
  private readonly sockets = new Set<Socket>()
  private isCut = false

  /** `targetPort` may be set again, for a node that has come back on another port. */
  private constructor(
    public targetPort: number,
    private readonly delayMs: number,
    private readonly bottlenecks: readonly Bottleneck[]
  ) {}

  /** `delayMs` is added in each direction, and each has a capacity of `bytesPerSecond`. */
  static async open(targetPort: number, delayMs = 0, bytesPerSecond?: number): Promise<TcpLink> {
    const bottlenecks = bytesPerSecond ? [new Bottleneck(bytesPerSecond), new Bottleneck(bytesPerSecond)] : []
    const link = new TcpLink(targetPort, delayMs, bottlenecks)
    await once(link.server.listen(0, LOOPBACK), 'listening')
    return link
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port
  }

  /** Ends the connections that it carries, and each new one until it is healed. */
  cut(): void {
    this.isCut = true
    for (const socket of this.sockets) socket.destroy()
  }

  heal(): void {
    this.isCut = false
  }

  close(): Promise<void> {
    this.cut()
    return new Promise((resolve) => this.server.close(() => resolve()))
  }

  private carry(inbound: Socket): void {
    if (this.isCut) return void inbound.destroy()
    const outbound = connect({ host: LOOPBACK, port: this.targetPort, noDelay: true })
    this.forward(inbound, outbound, this.bottlenecks[0])
    this.forward(outbound, inbound, this.bottlenecks[1])
  }

  private forward(from: Socket, to: Socket, bottleneck: Bottleneck | undefined): void {
    this.sockets.add(from)
    from.on('error', () => to.destroy()).on('close', () => this.sockets.delete(from))
    const narrowed = bottleneck ? from.pipe(bottleneck.line()) : from
    const source = this.delayMs > 0 ? narrowed.pipe(delayLine(this.delayMs)) : narrowed
    source.pipe(to)
  }
}
