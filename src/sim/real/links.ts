/** The cluster's wiring. With discovery off, a node can reach another only through one of these proxies. */
import { Dice } from '../dice.js'
import type { Plan } from '../plan.js'
import { chooseLinks } from '../world/wire.js'
import { TcpLink } from './tcp-link.js'

interface Link {
  readonly from: number
  readonly to: number
  readonly proxy: TcpLink
}

export class Links {
  private readonly links: Link[] = []
  private readonly partitions = new Set<readonly number[]>()
  /** The nodes that are plugged in, and where each listens. */
  private readonly ports = new Map<number, number>()

  async open({ scenario, seed }: Plan): Promise<void> {
    for (const [from, to] of chooseLinks(scenario, new Dice(seed).fork('links'))) {
      const proxy = await TcpLink.open(0, scenario.network.delay)
      proxy.cut()
      this.links.push({ from, to, proxy })
    }
  }

  /** What `node` is to dial. */
  peersOf(node: number): string[] {
    return this.links.filter(({ from }) => from === node).map(({ proxy }) => `/ip4/127.0.0.1/tcp/${proxy.port}`)
  }

  plugIn(node: number, port: number): void {
    this.ports.set(node, port)
    this.rewire()
  }

  unplug(node: number): void {
    this.ports.delete(node)
    this.rewire()
  }

  /** Cuts these nodes off from the rest. Returns a function that heals this partition, and no other. */
  partition(nodes: readonly number[]): () => void {
    const side = [...nodes]
    this.partitions.add(side)
    this.rewire()
    return () => {
      this.partitions.delete(side)
      this.rewire()
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.links.splice(0).map(({ proxy }) => proxy.close()))
  }

  private rewire(): void {
    for (const { from, to, proxy } of this.links) {
      const port = this.ports.get(to)
      const parted = [...this.partitions].some((side) => side.includes(from) !== side.includes(to))
      if (parted || port === undefined || !this.ports.has(from)) {
        proxy.cut()
      } else {
        proxy.targetPort = port
        proxy.heal()
      }
    }
  }
}
