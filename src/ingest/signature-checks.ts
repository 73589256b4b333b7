import { verifySignature } from '../record/sodium.js'

/** A check is a signature, a key and the signed message, packed so that a batch moves to a worker without a copy. */
export const CHECK = { keyAt: 64, messageAt: 96, bytes: 139 } as const

export function runChecks(checks: Uint8Array): Uint8Array {
  return new Uint8Array(checks.length / CHECK.bytes).map((_, index) => {
    const part = (from: number, to: number) => checks.subarray(index * CHECK.bytes + from, index * CHECK.bytes + to)
    return +verifySignature(
      part(0, CHECK.keyAt),
      part(CHECK.messageAt, CHECK.bytes),
      part(CHECK.keyAt, CHECK.messageAt)
    )
  })
}
