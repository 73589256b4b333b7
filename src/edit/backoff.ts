const FIRST_MS = 2
const LONGEST_MS = 200

/** How long to wait after so many lost races. It is random, so that the losers don't meet again. */
export function backoffMs(lostRaces: number): number {
  return Math.random() * Math.min(FIRST_MS * 2 ** lostRaces, LONGEST_MS)
}
