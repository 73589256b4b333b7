/** The wire between nodes: who is linked to whom, and what befalls a message on its way. */
import type { Dice } from '../dice.js'
import type { Scenario } from '../scenario/schema.js'
import type { Timeline } from './timeline.js'

const FIRST_RETRANSMISSION_MS = 200
/** After so many losses in a row, a stream's message never arrives. */
const STREAM_ATTEMPTS = 3
const HELD_BACK_DELAYS = 20

interface Cut {
  readonly nodes: ReadonlySet<number>
  /** Whether those nodes still hear the others. */
  readonly oneWay: boolean
}

/** One direction of a link. */
export interface Route {
  readonly from: number
  readonly to: number
  readonly delayMs: number
}

/**
 * Pairs of linked nodes. A ring joins the honest ones, so that none depends on a dishonest peer; random links bring
 * the average to `links`. Dishonest peers take the numbers after the honest nodes'.
 */
export function chooseLinks({ nodes, links, dishonest }: Scenario, dice: Dice): [number, number][] {
  const pairs = new Map<string, [number, number]>()
  const link = (a: number, b: number): void => {
    if (a !== b) pairs.set(a < b ? `${a} ${b}` : `${b} ${a}`, [a, b])
  }
  for (let node = 1; node <= nodes; node++) link(node, (node % nodes) + 1)
  const wanted = Math.floor((nodes * Math.min(links, nodes - 1)) / 2)
  while (pairs.size < wanted) link(dice.between(1, nodes), dice.between(1, nodes))
  for (let liar = nodes + 1; liar <= nodes + dishonest.length; liar++) {
    for (let count = 0; count < links; count++) link(liar, dice.between(1, nodes))
  }
  return [...pairs.values()]
}

export class Wire {
  readonly cuts = new Set<Cut>()

  constructor(
    private readonly timeline: Timeline,
    private readonly dice: Dice,
    private readonly conditions: Scenario['network']
  ) {}

  /** Each link has its own delay, within half of the scenario's either way. */
  route(from: number, to: number): Route {
    return { from, to, delayMs: Math.round(this.conditions.delay * (0.5 + this.dice.random())) }
  }

  isOpen({ from, to }: Route): boolean {
    for (const { nodes, oneWay } of this.cuts) {
      if (nodes.has(from) !== nodes.has(to) && (nodes.has(from) || !oneWay)) return false
    }
    return true
  }

  /** A gossip message may be lost, arrive twice, or be overtaken. */
  sendDatagram(route: Route, arrive: () => void): void {
    const { loss, duplication, reordering } = this.conditions
    for (let copies = this.dice.chance(duplication) ? 2 : 1; copies > 0; copies--) {
      const heldBackMs = this.dice.chance(reordering) ? this.dice.between(1, HELD_BACK_DELAYS * (route.delayMs + 1)) : 0
      if (!this.dice.chance(loss)) this.carry(route, heldBackMs, arrive)
    }
  }

  /** On a stream, a loss costs a retransmission, as in TCP. */
  sendOnStream(route: Route, arrive: () => void): void {
    for (let losses = 0; losses < STREAM_ATTEMPTS; losses++) {
      if (this.dice.chance(this.conditions.loss)) continue
      return this.carry(route, FIRST_RETRANSMISSION_MS * (2 ** losses - 1), arrive)
    }
  }

  private carry(route: Route, extraMs: number, arrive: () => void): void {
    if (this.isOpen(route)) this.timeline.after(route.delayMs + extraMs, () => this.isOpen(route) && arrive())
  }
}
