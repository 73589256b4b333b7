/** Keeps linked nodes connected while they can be, and carries anti-entropy between them. */
import type { Channel } from '../../sync/link.js'
import { decodeRequest } from '../../sync/messages.js'
import type { Machine } from './machine.js'
import type { RunningNode } from './running-node.js'
import { chooseLinks, type Route } from './wire.js'
import type { World } from './world.js'

const REDIAL_MS = 1000
/** A connection that has carried nothing either way for this long is closed, as after a missed ping. */
const SILENCE_MS = 10_000

function channel(world: World, asker: RunningNode, peer: RunningNode, [out, back]: [Route, Route]): Channel {
  const send = (from: RunningNode, route: Route, bytes: Uint8Array, to: RunningNode, arrive: () => void): void => {
    if (!from.alive) return
    if (!from.boot.liar) world.measures.bytes.anti_entropy += bytes.length
    world.trace?.(route.from, `sync ${bytes.length} bytes to ${route.to}`)
    world.wire.sendOnStream(route, () => to.alive && to.connections.has(from) && arrive())
  }
  return {
    // An exchange that is lost never settles. The node's own time-out must end it.
    exchange: (request) =>
      new Promise((resolve) => {
        const asked = decodeRequest(request)
        // A round that began before an erasure may still ask for the record, and gets nothing.
        const isGone = (id: string): boolean => world.plan.aftermath.erased.has(id) && !peer.replica.store.has(id)
        const record = 'ids' in asked ? asked.ids.find((id) => !isGone(id)) : undefined
        if (record && !asker.boot.liar && !peer.boot.liar) {
          world.lastMove = { node: out.from, record, message: `it fetched from node ${out.to}` }
        }
        send(asker, out, request, peer, () => {
          const reply = peer.respond(asker, request)
          if (reply) send(peer, back, reply, asker, () => resolve(reply))
        })
      }),
    close: () => undefined
  }
}

class Connection {
  private open: [RunningNode, RunningNode] | undefined
  private heardAtMs = 0
  private readonly routes: [Route, Route]

  constructor(
    private readonly world: World,
    private readonly a: Machine,
    private readonly b: Machine
  ) {
    this.routes = [world.wire.route(a.number, b.number), world.wire.route(b.number, a.number)]
  }

  tend(): void {
    const { wire, timeline } = this.world
    const [a, b] = [this.a.node, this.b.node]
    const ways = a && b ? this.routes.filter((route) => wire.isOpen(route)).length : 0
    if (this.open) {
      const stale = this.open[0] !== a || this.open[1] !== b
      if (ways > 0 && !stale) this.heardAtMs = timeline.nowMs
      // A node that is back from a crash dials anew, which replaces the connection that its peer still believes in.
      else if (ways === 2 || timeline.nowMs - this.heardAtMs >= SILENCE_MS) this.close(...this.open)
    }
    if (this.open || !a || !b || ways < 2) return
    this.open = [a, b]
    this.heardAtMs = timeline.nowMs
    this.world.trace?.(a.boot.number, `connected to ${b.boot.number}`)
    this.join(a, b, this.routes)
    this.join(b, a, [this.routes[1], this.routes[0]])
  }

  private join(node: RunningNode, peer: RunningNode, routes: [Route, Route]): void {
    node.connections.set(peer, routes[0])
    const open = (): Promise<Channel> => Promise.resolve(channel(this.world, node, peer, routes))
    node.antiEntropy.addPeer({ peer: peer.boot.peerId, open })
  }

  private close(a: RunningNode, b: RunningNode): void {
    this.open = undefined
    this.world.trace?.(a.boot.number, `disconnected from ${b.boot.number}`)
    for (const [node, peer] of [
      [a, b],
      [b, a]
    ] as const) {
      node.connections.delete(peer)
      if (node.alive) node.antiEntropy.removePeer(peer.boot.peerId)
    }
  }
}

/** Connects the machines now, and tends their connections from then on. `machines` is in order of number. */
export function connect(world: World, machines: readonly Machine[]): void {
  const connections = chooseLinks(world.plan.scenario, world.dice.fork('links')).flatMap(([from, to]) => {
    const [a, b] = [machines[from - 1], machines[to - 1]]
    return a && b ? [new Connection(world, a, b)] : []
  })
  const tend = (): void => connections.forEach((connection) => connection.tend())
  tend()
  world.timeline.every(REDIAL_MS, tend)
}
