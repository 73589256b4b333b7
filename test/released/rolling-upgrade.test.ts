import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { tempFolder } from '../support/folders.js'
import { expectKept, wholeList } from './support/answers.js'
import { current, released } from './support/builds.js'
import { converged, eventsAfter, get, holdings } from './support/http.js'

const DATA = join(import.meta.dirname, '../../../shared/data/world-bank-population')
const EDITIONS = ['2020.csv', '2023.csv', '2026.csv']
const TEMPLATES = ['--subject', '{Country Code}', '--predicate', 'population/{Year}', '--object', '{Value}']

/** The table, without the facts that the test itself writes during the upgrade. */
async function tableOn(node, betweenEditions) {
  const facts = async (parameters) =>
    (await wholeList(node, '/v1/query', { ...parameters, limit: 2000 })).facts.filter(
      ({ subject }) => subject !== 'node'
    )
  const now = await facts({})
  const histories = []
  for (const { subject, predicate } of now.filter((_, at) => at % 100 === 0))
    histories.push(await wholeList(node, '/v1/history', { subject, predicate }))
  return {
    now,
    histories,
    earlier: await facts({ as_of: betweenEditions, lens: 'recency' }),
    conflicts: await wholeList(node, '/v1/conflicts', {})
  }
}

const eventIdsOn = async (node) =>
  (await eventsAfter(node, 0)).map(({ id, event, data }) => `${id} ${event} ${data.id}`)

test(
  'three editions of a table read the same as each node is upgraded in turn',
  { timeout: 900_000 },
  async ({ skip }) => {
    skip(!existsSync(DATA), '../shared/data is absent')
    const home = tempFolder()
    onTestFinished(() => current.run(home, 'cluster', 'down'))
    const { nodes } = await released.json(home, 'cluster', 'up', '--nodes', 3, '--governance', 'sovereign')
    const importedMs = []
    for (const [at, file] of EDITIONS.entries()) {
      await released.json(home, 'import', join(DATA, file), ...TEMPLATES, '--update', '--node', at + 1)
      importedMs.push(Date.now())
    }
    await converged(nodes)
    expect((await holdings(nodes[0])).records).toBe(68_009)
    const table = await tableOn(nodes[0], importedMs[1])
    expect(table.now).toHaveLength(17_195)

    for (const [at, node] of nodes.entries()) {
      const events = await eventIdsOn(node)
      await released.text(home, 'cluster', 'stop', node.node)
      const neighbour = nodes[(at + 1) % nodes.length]
      await released.text(home, 'assert', 'node', `${node.node}/stopped`, true, '--node', neighbour.node)
      await current.text(home, 'cluster', 'start', node.node)
      await current.text(home, 'assert', 'node', `${node.node}/upgraded`, true, '--node', node.node)

      await converged(nodes)
      expect(await get(node, '/v1/status')).toMatchObject({ records: 68_009 + 2 * (at + 1), peer_id: node.peer_id })
      expectKept(await tableOn(node, importedMs[1]), table, `node ${node.node}`)
      expectKept((await eventIdsOn(node)).slice(0, events.length), events, `events of node ${node.node}`)
    }
  }
)
