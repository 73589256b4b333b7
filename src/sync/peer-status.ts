/** One peer, as `status` shows it. */
export type PeerStatus = {
  /** Null until a configured address without a peer id has been reached. */
  peer_id: string | null
  address: string | null
  /**
   * `refused`: its charter differs, it is not on the list of allowed peers, or it has this node's peer id.
   * `behind`: it has records that this node could not get or take. `failing`: the last round broke off, or
   * two nodes have its peer id.
   */
  state: 'connecting' | 'unreachable' | 'refused' | 'syncing' | 'in_sync' | 'behind' | 'failing'
  /** How many records it last said it has. */
  records: number | null
  /** How many of those this node is known to lack. */
  missing: number
  /** How many records anti-entropy has brought from it since it connected. */
  fetched: number
  /** When a round last ran to its end, in milliseconds since 1970. */
  last_sync: number | null
  /** How far its clock is ahead of this node's. */
  clock_skew_ms: number | null
  problem: string | null
  /** While it is connected, and this node has erasures: whether a round has shown that it holds them all. */
  holds_erasures?: boolean
  /** Set if the node can't catch up until someone does what `problem` says. */
  stuck?: true
}

/** The part that anti-entropy knows. */
export type Progress = Omit<PeerStatus, 'peer_id' | 'address'>
