import type { AntiEntropy } from '../sync/anti-entropy.js'
import type { PeerStatus } from '../sync/peer-status.js'
import { formatAddress } from './address.js'
import type { DialTarget } from './dial-target.js'
import type { Member } from './membership.js'
import type { Refusal } from './refusals.js'

const NO_PROGRESS = { records: null, missing: 0, fetched: 0, last_sync: null, clock_skew_ms: null } as const

function ofTarget({ peer, address, last }: DialTarget, refusals: readonly Refusal[]): PeerStatus {
  // It may have dialled us, and been refused, since our own dial failed.
  const refusal = refusals.find((one) => one.peer === peer)
  const failure = refusal ? { outcome: 'refused', ...refusal } : last?.outcome === 'joined' ? undefined : last
  return {
    peer_id: peer ?? null,
    address: formatAddress(address),
    state: !failure ? 'connecting' : failure.outcome === 'refused' ? 'refused' : 'unreachable',
    ...NO_PROGRESS,
    problem: failure?.problem ?? null
  }
}

/** Members, then configured peers that are not connected, then whoever else was refused. Each peer shows once. */
export function listPeers(
  members: Iterable<Member>,
  configured: readonly DialTarget[],
  refusals: readonly Refusal[],
  antiEntropy: AntiEntropy
): PeerStatus[] {
  const list = [...members].flatMap(({ peer, connection }): PeerStatus[] => {
    const progress = antiEntropy.progress(peer)
    const dialled = configured.find((target) => target.peer === peer)
    const address = dialled ? formatAddress({ ...dialled.address, peer }) : connection.remoteAddr.toString()
    return progress ? [{ peer_id: peer, address, ...progress }] : []
  })
  list.push(
    ...configured.filter((target) => !target.connected && !target.isSelf).map((target) => ofTarget(target, refusals))
  )
  const listed = new Set(list.map(({ peer_id }) => peer_id))
  for (const { peer, address, problem } of refusals) {
    if (!listed.has(peer)) list.push({ peer_id: peer, address, state: 'refused', ...NO_PROGRESS, problem })
  }
  return list
}
