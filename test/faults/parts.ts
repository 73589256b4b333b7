import { onTestFinished } from 'vitest'
import { TcpLink } from '../../src/sim/real/tcp-link.js'
import { eventually } from '../support/network-parts.js'
import { startTestNode } from '../support/node.js'

/** Only reads, so that the nodes get no help. */
export async function allHold(nodes, records) {
  const states = async () => {
    const statuses = await Promise.all(nodes.map(({ reader }) => reader.status()))
    return statuses.map((status) => [status.records, status.digest === statuses[0].digest])
  }
  await eventually(states).toEqual(nodes.map(() => [records, true]))
}

/** Two whole nodes that have met, with a link between them that can be cut. */
export async function linkedPair(model) {
  const near = await startTestNode(model, { discovery: false })
  const link = await TcpLink.open(Number(near.addresses[0].split('/')[4]))
  onTestFinished(() => link.close())
  const far = await startTestNode(model, { discovery: false, peers: [`/ip4/127.0.0.1/tcp/${link.port}`] })
  await far.reader.sync()
  return { near, far, link, nodes: [near, far] }
}
