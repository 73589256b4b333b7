/** How a caller tells a whole reply from a cut one, and a busy node from a dead one, whatever proxy lies between. */

/** Asks for an export that ends in a mark. A node that will send one answers with the same header. */
export const END_MARK_HEADER = 'episteme-end-mark'

/** Asks for a space every so many seconds while a JSON reply is being worked out. */
export const HEARTBEAT_HEADER = 'episteme-heartbeat'

/** Well inside the minute for which proxies commonly bear silence. */
export const HEARTBEAT_MS = 15_000

/** Starts each line but the last of a backup or a marked export. JSON ignores it, so any reader takes such a file. */
export const MORE_FOLLOWS = ' '

export function endMark(records: number): string {
  return JSON.stringify({ end: { records } })
}

/** The number of records that an end mark counts, or undefined for any other line. */
export function countInEndMark(line: string): number | undefined {
  const count = /^\{"end":\{"records":(\d+)[,}].*\}\s*$/.exec(line)?.[1]
  return count === undefined ? undefined : Number(count)
}
