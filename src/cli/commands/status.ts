/** How the node and its peers are doing. */
import { type Command, Option } from 'commander'
import type { Reader } from '../../client/reader.js'
import type { Reply } from '../../contract/replies.js'
import { EpistemeError } from '../../errors.js'
import { counted } from '../../text.js'
import { waitUntil } from '../cluster/wait.js'
import { readerFor } from '../connect.js'
import { duration, nodeCommand, type NodeOptions } from '../parsing/options.js'
import { describePurge } from '../printing/erasures.js'
import { report, showTime, table } from '../printing/output.js'

type Peer = Reply<'status'>['peers'][number]

const NOTABLE_SKEW_MS = 2000
const CUT_OFF =
  'No peer can be reached. Start one, or check node.peers here, node.listen there, and any firewall between them.'

const isStuck = (peers: readonly Peer[]): boolean => peers.some(({ stuck }) => stuck)

const shortPeerId = (id: string): string => `...${id.slice(-8)}`

function remarkOn({ problem, clock_skew_ms: skewMs }: Peer): string {
  const skew =
    skewMs &&
    Math.abs(skewMs) >= NOTABLE_SKEW_MS &&
    `its clock is ${Math.round(Math.abs(skewMs) / 1000)} s ${skewMs > 0 ? 'ahead' : 'behind'}`
  return [problem, skew].filter(Boolean).join('; ')
}

async function peerTable(peers: readonly Peer[], hasErasures = false): Promise<string> {
  if (peers.length === 0) return 'No peers.'
  const rows = peers.map((peer) => [
    peer.peer_id ? shortPeerId(peer.peer_id) : '-',
    peer.address?.replace(/\/p2p\/.*/, '') ?? '-',
    peer.state,
    peer.records ?? '-',
    peer.missing,
    peer.fetched,
    ...(hasErasures ? [peer.holds_erasures ? 'held' : 'not known'] : []),
    remarkOn(peer)
  ])
  const headings = ['PEER', 'ADDRESS', 'STATE', 'RECORDS', 'MISSING', 'FETCHED', ...(hasErasures ? ['ERASURES'] : [])]
  const text = await table([[...headings, ''], ...rows])
  return peers.every(({ state }) => state === 'unreachable') ? `${text}\n\n${CUT_OFF}` : text
}

function repairRows({ damage, last_repair: last }: Reply<'status'>): string[][] {
  const repair = damage ?? last
  if (!repair) return []
  const evidence = repair.set_aside ? ` The damaged files are in ${repair.set_aside}.` : ''
  return [[damage ? 'Damage' : 'Repaired', `${showTime(repair.time)}  ${repair.message}${evidence}`]]
}

async function erasureRows(reader: Reader, state: Reply<'status'>): Promise<string[][]> {
  const { peers, absent_peers: absent = [], has_erasures: hasErasures, damage } = state
  const holders = peers.filter((peer) => peer.holds_erasures).length
  const known = peers.length + absent.length
  const spread = known > 0 ? `; known to be held by ${holders} of ${counted(known, 'peer')}` : ''
  const away = absent.length > 0 ? `; not connected: ${absent.map(shortPeerId).join(', ')}` : ''
  const rows = hasErasures ? [['Erasures', describePurge(state) + spread + away]] : []
  if (damage || (await reader.governance()).erasure !== 'two_operators') return rows
  const { unerased } = await import('../../client/erase.js')
  const waits = !(await unerased(reader).next()).done
  return waits
    ? [...rows, ['Awaiting', 'records are hidden until a second operator erases them: episteme erase']]
    : rows
}

async function status(flags: NodeOptions): Promise<void> {
  const reader = await readerFor(flags)
  const state = await reader.status()
  const rows = [
    ['Cluster', `${state.cluster} (${state.model})`],
    ['Peer id', state.peer_id],
    ['Records', `${state.records} admitted, ${state.pending} pending`],
    ['Digest', state.digest],
    ...(state.flood ? [['Floods', `quarantined past ${state.flood.per_minute} records a minute`]] : []),
    ...(state.storage_problem && !state.damage ? [['Storage', state.storage_problem]] : []),
    ...repairRows(state)
  ]
  await report(flags, state, async () => {
    rows.push(...(await erasureRows(reader, state)))
    return `${await table(rows)}\n\n${await peerTable(state.peers, state.has_erasures)}`
  })
}

async function sync(flags: NodeOptions & { wait?: boolean; timeout: number }): Promise<void> {
  const reader = await readerFor(flags)
  const signal = AbortSignal.timeout(flags.timeout)
  const round = () =>
    reader.sync({ signal }).catch((error: unknown) => {
      if (signal.aborted) return false
      throw error
    })
  let caughtUp = false
  const isSettled = async (): Promise<boolean> => (caughtUp = await round()) || isStuck((await reader.status()).peers)
  await waitUntil(isSettled, flags.wait ? flags.timeout : 0, 250)
  const { records, digest, peers, damage } = await reader.status()
  if (!caughtUp && flags.wait) {
    const why = isStuck(peers)
      ? "can't catch up, and waiting won't help"
      : `has not caught up in ${flags.timeout / 1000} s`
    throw new EpistemeError(
      'behind',
      `The node ${why}. ${damage?.message ?? ''}`.trim() + `\n${await peerTable(peers)}`
    )
  }
  await report(flags, { caught_up: caughtUp, records, digest, peers }, async () =>
    caughtUp
      ? `Caught up: ${counted(records, 'record')}, digest ${digest}.`
      : `Not caught up yet.\n${await peerTable(peers)}`
  )
}

export function addStatusCommands(program: Command): void {
  nodeCommand(
    program,
    'status',
    "show the node's counts and digest, and each peer's progress",
    'status --node 2'
  ).action(status)
  nodeCommand(program, 'sync', 'reconcile with every peer now', 'sync --wait')
    .option('--wait', 'keep at it until the node has caught up')
    .addOption(new Option('--timeout <duration>', 'when to give up').argParser(duration).default(300_000, '5m'))
    .action(sync)
}
