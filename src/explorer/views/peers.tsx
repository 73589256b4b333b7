/** This node, its peers, and how far each has synced. */
import type { JSX } from 'preact'
import type { Reply } from '../../contract/replies.js'
import { counted } from '../../text.js'
import { Badge, Commands, Details, Heading, Nothing, Table, type Tone } from '../parts/layout.js'
import { Text, Time } from '../parts/text.js'
import type { View } from '../screen.js'

type Status = Reply<'status'>
type Peer = Status['peers'][number]

const NOTABLE_SKEW_MS = 2000

const TONES: Record<Peer['state'], Tone> = {
  in_sync: 'good',
  connecting: 'plain',
  syncing: 'warn',
  behind: 'warn',
  failing: 'bad',
  refused: 'bad',
  unreachable: 'bad'
}

function Progress({ peer: { records, missing }, here }: { peer: Peer; here: number }): JSX.Element {
  if (records === null) return <span class="quiet">not known</span>
  const known = Math.max(records, here + missing)
  return (
    <>
      <progress aria-hidden="true" value={known ? records : 1} max={known || 1} /> {records.toLocaleString('en-US')} of{' '}
      {counted(known, 'record')}
      {missing > 0 && <p class="quiet small">This node lacks {missing.toLocaleString('en-US')} of them.</p>}
    </>
  )
}

function remarkOn(peer: Peer, { has_erasures: hasErasures }: Status): JSX.Element | undefined {
  const { problem, clock_skew_ms: skewMs, holds_erasures: holdsErasures } = peer
  const unerased = hasErasures && holdsErasures === false && 'It is not known to hold every erasure.'
  const isSkewed = skewMs !== null && Math.abs(skewMs) >= NOTABLE_SKEW_MS
  const skew = isSkewed && `Its clock is ${Math.round(Math.abs(skewMs) / 1000)} s ${skewMs > 0 ? 'ahead' : 'behind'}.`
  const remark = [problem, skew, unerased].filter(Boolean).join(' ')
  return remark ? <Text of={remark} /> : undefined
}

function PeerTable({ status }: { status: Status }): JSX.Element {
  return (
    <Table
      class="card"
      rows={status.peers}
      columns={{
        Peer: ({ peer_id: id, address }) => (
          <>
            {id && (
              <p class="hex" title={id}>
                …{id.slice(-8)}
              </p>
            )}
            {address && (
              <p class="quiet small">
                <Text of={address.replace(/\/p2p\/.*/, '')} />
              </p>
            )}
          </>
        ),
        State: ({ state }) => <Badge tone={TONES[state]}>{state.replace('_', ' ')}</Badge>,
        Holds: (peer) => <Progress peer={peer} here={status.records} />,
        'Synced (UTC)': ({ last_sync: time }) => (time ? <Time of={time} /> : <span class="quiet">never</span>),
        Remark: (peer) => remarkOn(peer, status)
      }}
    />
  )
}

export const peers: View = ({ status }) => {
  const { cluster, model, records, pending, digest, damage, last_repair: repair } = status
  const problem = damage?.message ?? status.storage_problem
  const hex = (text: string): JSX.Element => <p class="hex">{text}</p>
  const body = (
    <>
      <Heading title="Peers" below="The nodes that this one syncs with, as each last reported" />
      {problem && <p class="notice bad">{problem}</p>}
      {status.purging > 0 && (
        <p class="notice warn">
          {counted(status.purging, 'erased record')} may still have bytes on this disk, until the node has purged them.{' '}
          {status.purge?.problem && <Text of={status.purge.problem} />}
        </p>
      )}
      {status.peers.length > 0 ? (
        <PeerTable status={status} />
      ) : (
        <Nothing>
          <p>This node has no peers. To add one, make an invitation here and take it up on the other machine:</p>
          <Commands lines={['episteme invite > invitation.txt', 'episteme join invitation.txt --start']} />
        </Nothing>
      )}
      <h2>This node</h2>
      <Details
        of={[
          ['Cluster', <Text of={`${cluster} (${model})`} />],
          ['Records', `${records.toLocaleString('en-US')} admitted, ${pending.toLocaleString('en-US')} pending`],
          ['Digest', hex(digest)],
          ['Peer id', hex(status.peer_id)],
          ['Addresses', status.addresses.length > 0 ? status.addresses.map(hex) : 'none'],
          ...(repair ? [['Last repair', repair.message] as const] : [])
        ]}
      />
    </>
  )
  return { title: 'Peers', body, restless: true }
}
