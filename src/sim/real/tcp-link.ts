import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { Transform } from 'node:stream'

const LOOPBACK = '127.0.0.1'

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

/** A TCP proxy on loopback that can be cut. Nodes that know each other only by its `port` can be partitioned. */
export class TcpLink {
  private readonly server = createServer({ noDelay: true }, (socket) => this.carry(socket))
  private readonly sockets = new Set<Socket>()
  private isCut = false

  /** `targetPort` may be set again, for a node that has come back on another port. */
  private constructor(
    public targetPort: number,
    private readonly delayMs: number
  ) {}

  /** `delayMs` is added in each direction. */
  static async open(targetPort: number, delayMs = 0): Promise<TcpLink> {
    const link = new TcpLink(targetPort, delayMs)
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
    this.forward(inbound, outbound)
    this.forward(outbound, inbound)
  }

  private forward(from: Socket, to: Socket): void {
    this.sockets.add(from)
    from.on('error', () => to.destroy()).on('close', () => this.sockets.delete(from))
    const source = this.delayMs > 0 ? from.pipe(delayLine(this.delayMs)) : from
    source.pipe(to)
  }
}
