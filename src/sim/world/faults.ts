/** Puts a plan's faults, and the dishonest peers' mischief, on the timeline. */
import type { Fault } from '../plan.js'
import { showFault } from '../report/words.js'
import type { Clients } from './clients.js'
import type { Backup, Machine } from './machine.js'
import type { World } from './world.js'

/** How many messages a dishonest peer gossips in the course of a run. */
const MISCHIEFS = 60

type Effect = [begin: () => void, end: () => void]

function effectOn(
  machine: Machine,
  fault: Exclude<Fault, { type: 'partition' }>,
  world: World,
  clients: Clients
): Effect {
  switch (fault.type) {
    case 'crash':
      return [() => machine.crash(), () => machine.restart()]
    case 'disk_full':
      return [() => machine.disk.fillers++, () => machine.disk.fillers--]
    case 'skew':
      return [() => (machine.skewMs += fault.byMs), () => (machine.skewMs -= fault.byMs)]
    case 'damage': {
      const strike = (): void => machine.damage(fault.kind)
      if (fault.running) return [strike, () => undefined]
      // Before the power goes, while the index's latest writes can still be told from the rest.
      return [() => (strike(), machine.crash()), () => machine.restart()]
    }
    case 'restore':
    case 'churn': {
      let backup: Backup | undefined
      if (fault.type === 'restore') world.timeline.at(fault.backupMs, () => (backup = machine.backup()))
      const comeBack = (): void => {
        clients.resendIfLost(machine.replaceDisk(backup), machine.number)
        machine.restart()
      }
      return [() => machine.crash(), comeBack]
    }
  }
}

function effectsOf(fault: Fault, world: World, machines: readonly Machine[], clients: Clients): Effect[] {
  const nodes = new Set(fault.nodes)
  if (fault.type !== 'partition') {
    return machines.filter(({ number }) => nodes.has(number)).map((machine) => effectOn(machine, fault, world, clients))
  }
  const cut = { nodes, oneWay: fault.oneWay }
  return [[() => world.wire.cuts.add(cut), () => world.wire.cuts.delete(cut)]]
}

/** A dishonest peer keeps what it should have erased. */
function copyOn({ node }: Machine, id: string, { plan, genuine }: World): Uint8Array | undefined {
  const disobeys = plan.aftermath.erased.has(id) && node?.replica.store.erasures.latest
  return disobeys ? genuine.get(id)?.wire : node?.replica.store.wireOf(id)
}

export function scheduleFaults(world: World, machines: readonly Machine[], clients: Clients): void {
  const { timeline, plan } = world
  for (const fault of plan.faults) {
    timeline.at(fault.fromMs, () => world.trace?.(0, `fault begins: ${showFault(fault)}`))
    timeline.at(fault.untilMs, () => world.trace?.(0, `fault ends: ${showFault(fault)}`))
    for (const [begin, end] of effectsOf(fault, world, machines, clients)) {
      timeline.at(fault.fromMs, begin)
      timeline.at(fault.untilMs, end)
    }
  }
  const dice = world.dice.fork('mischief')
  for (const machine of machines.filter(({ liar }) => liar)) {
    for (let count = 0; count < MISCHIEFS; count++) {
      timeline.at(dice.between(0, plan.endMs), () => {
        const message = machine.liar?.mischief((id) => copyOn(machine, id, world))
        if (message) machine.node?.publish(message)
      })
    }
  }
}
