/** The admitted records ordered by (time, id), as reconciliation sees them. */

export interface Item {
  readonly time: number
  /** 32 bytes. */
  readonly id: Uint8Array
}

/** Positions shift as records are admitted, so use them only within one synchronous stretch. */
export interface OrderedSet {
  readonly size: number
  /** How many items sort before (time, idPrefix). `time` may be Infinity; a short prefix is padded with zeros. */
  countBefore(time: number, idPrefix: Uint8Array): number
  /** The items at positions from `begin` up to, but not including, `end`. */
  items(begin: number, end: number): Item[]
  /** The 16-byte Negentropy fingerprint of those items, from kept sums. */
  fingerprint(begin: number, end: number): Uint8Array
}

/** The store, as anti-entropy sees it. */
export interface Holdings {
  /** Any read may throw an EpistemeError with the code `damaged`. */
  readonly ordered: OrderedSet
  /** True while the node has lost records or is rebuilding, so that no peer takes what it holds for the whole. */
  readonly damaged?: boolean
  /** The greatest seq and date among its erasures, if it has any. */
  readonly latestErasure?: { readonly seq: number; readonly time: number }
  has(id: string): boolean
  /** The signed bytes of an admitted record. */
  wireOf(id: string): Uint8Array | undefined
}
