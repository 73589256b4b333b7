/** The guided tour that `npm start` runs. Every line that it prints is something it has just observed. */
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, relative, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Client, EpistemeError, generateKey, publicKeyOf } from '../../client/index.js'
import { codeOf, messageOf } from '../../errors.js'
import { counted, shortId } from '../../text.js'
import { ClusterFolder } from '../cluster/folder.js'
import { bringDown, bringUp, inspect } from '../cluster/local-cluster.js'
import { startProcess, stopProcess } from '../cluster/processes.js'
import { waitUntil } from '../cluster/wait.js'
import { shellWord } from '../printing/facts.js'
import { humanise, print } from '../printing/output.js'

const CAPITALS = { ABW: 'Oranjestad', CUW: 'Willemstad', NLD: 'Amsterdam', SUR: 'Paramaribo' }
const PACKAGE = fileURLToPath(new URL('../../..', import.meta.url))
const STEP_TIMEOUT_MS = 30_000

const say = (line: string): void => print(`   ${line}`)

async function observe(what: string, condition: () => Promise<boolean>): Promise<void> {
  if (!(await waitUntil(condition, STEP_TIMEOUT_MS))) throw new EpistemeError('failed', `The tour failed: ${what}.`)
}

class Tour {
  private readonly alice = generateKey()

  constructor(private readonly folder: ClusterFolder) {}

  private at(node: number, key = this.alice): Client {
    return new Client({ api: this.folder.apiOf(node), key })
  }

  async start(): Promise<void> {
    print('1. Start three nodes. The cluster is sovereign: only its author may correct a claim.')
    await bringUp(this.folder, 3, { cluster: { name: basename(this.folder.path), governance: 'sovereign' } })
    for (const { node, pid, api } of await inspect(this.folder)) say(`node ${node} is process ${pid}, at ${api}`)
  }

  async publish(): Promise<void> {
    print('\n2. Alice publishes a few facts through node 1.')
    for (const [country, capital] of Object.entries(CAPITALS)) await this.at(1).assert(country, 'capital', capital)
    const capitals = async () => (await this.at(3).query({ predicate: 'capital' })).facts
    await observe(
      'the facts did not reach node 3',
      async () => (await capitals()).length === Object.keys(CAPITALS).length
    )
    for (const { subject, claims } of await capitals())
      say(`node 3 says: ${subject} capital = ${JSON.stringify(claims[0]?.object)}`)
  }

  async correctEarly(): Promise<string> {
    print('\n3. Her correction of a figure reaches node 2 before the figure itself exists anywhere.')
    const alice = this.at(2)
    const fact = { kind: 'assert', subject: 'ABW', predicate: 'population/1960' } as const
    const old = await alice.sign({ ...fact, object: 54211 })
    const revised = await alice.sign({ ...fact, object: 54922 })
    const fix = await alice.sign({
      kind: 'supersede',
      target: old.id,
      replacement: revised.id,
      type: 'invalidate',
      reason: 'revised'
    })
    await alice.publish([revised, fix])
    say(`node 2 holds the correction ${shortId(fix.id)} as ${(await alice.record(fix.id)).status}`)
    await this.at(1).publish([old])
    const standing = () =>
      this.at(3)
        .record(old.id)
        .then(({ status }) => status, codeOf)
    await observe('the correction did not take effect on node 3', async () => (await standing()) === 'superseded')
    const value = (await this.at(3).get(fact.subject, fact.predicate))?.value
    say(
      `the old figure arrives at node 1; node 3 now says it is ${await standing()}, and the value is ${JSON.stringify(value)}`
    )
    return revised.id
  }

  async refuseStranger(claim: string): Promise<void> {
    print('\n4. A stranger tries to correct her figure.')
    const attempt = this.at(3, generateKey()).supersede(claim, { value: 1, reason: 'I know better' })
    const refusal: unknown = await attempt.catch((error: unknown) => error)
    if (codeOf(refusal) !== 'not_allowed')
      throw new EpistemeError('failed', "The tour failed: the stranger's correction was not refused.")
    say(`node 3 says: ${humanise(messageOf(refusal).replace(publicKeyOf(this.alice), 'Alice'))}`)
  }

  async catchUp(): Promise<void> {
    print('\n5. Node 3 stops, misses a write, and comes back.')
    const before = (await this.at(3).status()).records
    await stopProcess(this.folder, 3)
    await this.at(1).assert('SXM', 'capital', 'Philipsburg')
    await startProcess(this.folder, 3)
    await observe('node 3 did not catch up', async () => (await this.at(3).get('SXM', 'capital')) !== undefined)
    say(`it stopped with ${counted(before, 'record')} and has caught up to ${(await this.at(3).status()).records}`)
  }

  async compare(): Promise<void> {
    print('\n6. Compare the digests.')
    await Promise.all(this.folder.nodes().map((node) => this.at(node).sync()))
    const nodes = await inspect(this.folder)
    for (const { node, digest, records = 0 } of nodes) say(`node ${node}: ${digest} (${counted(records, 'record')})`)
    if (nodes.some(({ digest }) => !digest || digest !== nodes[0]?.digest))
      throw new EpistemeError('failed', 'The tour failed: the digests differ.')
    say('All three agree.')
  }
}

/** Commands for the shell that the tour was started from. */
function sayWhatNext(): void {
  const { npm_lifecycle_event: npmScript, INIT_CWD: npmCalledIn } = process.env
  const here = (npmScript && npmCalledIn) || process.cwd()
  const isLocal = npmScript || ['', join('node_modules', 'episteme')].includes(relative(here, PACKAGE))
  const sample = join(PACKAGE, 'config', 'sample.jsonl')
  const commands = [
    'cluster up --default-lens weighted',
    `import ${shellWord(sample.startsWith(here + sep) ? relative(here, sample) : sample)} --signer "{source}"`,
    'why Everest height_m',
    'open',
    'cluster down'
  ]
  print('\nFor a cluster of your own, with sources that disagree, to explore in a browser:\n')
  for (const command of commands) say(`${isLocal ? 'npx ' : ''}episteme ${command}`)
}

export async function runDemo(): Promise<void> {
  const folder = new ClusterFolder(mkdtempSync(join(tmpdir(), 'episteme-tour-')))
  const cleanUp = () => bringDown(folder).then(() => rmSync(folder.path, { recursive: true, force: true }))
  // The nodes are detached, so nothing that ends this process would reach them.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.once(signal, () => void cleanUp().finally(() => process.exit(1)))
  process.stdout.removeAllListeners('error').on('error', () => undefined)
  const tour = new Tour(folder)
  try {
    await tour.start()
    await tour.publish()
    await tour.refuseStranger(await tour.correctEarly())
    await tour.catchUp()
    await tour.compare()
  } finally {
    await cleanUp()
  }
  sayWhatNext()
}
