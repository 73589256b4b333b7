import type { Clock } from '../runtime.js'
import type { AntiEntropy } from '../sync/anti-entropy.js'
import type { PeerStatus } from '../sync/peer-status.js'
import { formatAddress } from './address.js'
import { UNKNOWN_HOST } from './address-scope.js'
import type { DialTarget } from './dial-target.js'
import type { Member, Membership } from './membership.js'
import { isOngoing, type Refusal, type Refusals } from './refusals.js'
import { OWN_TWIN, PEER_TWINS, type Twins } from './twins.js'

const NO_PROGRESS = { records: null, missing: 0, fetched: 0, last_sync: null, clock_skew_ms: null } as const
const STUCK = { stuck: true } as const

interface PeerListParts {
  readonly peerId: string
  readonly membership: Membership
  readonly configured: readonly DialTarget[]
  readonly refusals: Refusals
  readonly twins: Twins
  readonly antiEntropy: AntiEntropy
  readonly clock: Clock
}

function ofMember(member: Member, { configured, twins, antiEntropy }: PeerListParts): PeerStatus[] {
  const { peer, connection } = member
  const progress = antiEntropy.progress(peer)
  if (!progress) return []
  const dialled = configured.find((target) => target.leadsTo(peer))
  const from = connection.remoteAddr.toString()
  const seenAt = from.startsWith(`/ip4/${UNKNOWN_HOST}/`) ? null : from
  const address = dialled ? formatAddress({ ...dialled.address, peer }) : seenAt
  const status = { peer_id: peer, address, ...progress }
  return [twins.areBehind(member) ? { ...status, state: 'failing', problem: PEER_TWINS, ...STUCK } : status]
}

/** A name may lead to a member and to a node that is refused. */
function isShown({ connected, isSelf, last }: DialTarget): boolean {
  return !isSelf && (!connected || last?.outcome === 'refused')
}

function ofTarget({ peer, address, last }: DialTarget, refusals: readonly Refusal[]): PeerStatus {
  // It may have dialled us, and been refused, since our own dial failed.
  const refusal = refusals.find((one) => one.peer === peer)
  const failure = refusal ? { outcome: 'refused', ...refusal } : last?.outcome === 'joined' ? undefined : last
  return {
    peer_id: peer ?? null,
    address: formatAddress(address),
    state: !failure ? 'connecting' : failure.outcome === 'refused' ? 'refused' : 'unreachable',
    ...NO_PROGRESS,
    problem: failure?.problem ?? null,
    ...(last?.outcome === 'refused' && STUCK)
  }
}

/** Members, then configured peers that are not connected, then whoever else was refused. Each peer shows once. */
export function listPeers(parts: PeerListParts): PeerStatus[] {
  const { members } = parts.membership
  const refusals = parts.refusals.recent()
  const list = [...members.values()].flatMap((member) => ofMember(member, parts))
  const absent = parts.configured.filter((target) => isShown(target) && !members.has(target.peer ?? ''))
  list.push(...absent.map((target) => ofTarget(target, refusals)))
  if (parts.twins.hasOwn && !list.some(({ problem }) => problem === OWN_TWIN)) {
    list.push({ peer_id: parts.peerId, address: null, state: 'refused', ...NO_PROGRESS, problem: OWN_TWIN, ...STUCK })
  }
  const listed = new Set(list.map(({ peer_id }) => peer_id))
  // Anyone can dial in with another charter, so that counts only against a node that has nobody else to wait for.
  const isAlone = list.length === 0
  for (const { peer, address, problem, time } of refusals.filter(({ peer }) => !listed.has(peer))) {
    const stuck = isAlone && address !== null && isOngoing(time, parts.clock)
    list.push({ peer_id: peer, address, state: 'refused', ...NO_PROGRESS, problem, ...(stuck && STUCK) })
  }
  return list
}
