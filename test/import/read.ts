import { readClaims } from '../../src/import/claims.js'

/** Reads bytes or text as import does. `chunkBytes` moves the cuts between chunks past the head of the file. */
export function read(content, options = {}, chunkBytes = 65_536) {
  const bytes = Buffer.from(content)
  const file = {
    *chunks() {
      for (let start = 0, end = 256; start < bytes.length; start = end, end += chunkBytes) {
        yield bytes.subarray(start, end)
      }
    },
    close: async () => {}
  }
  const notes = []
  const rows = [...readClaims(file, options, (note) => notes.push(note))]
  const claims = rows.filter((row) => !('cause' in row))
  return {
    notes,
    lines: claims.map(({ line }) => line),
    claims: claims.map(({ subject, predicate, object }) => [subject, predicate, object]),
    values: claims.map(({ object }) => object),
    failures: rows.filter((row) => 'cause' in row).map(({ line, cause }) => `${line}: ${cause}`)
  }
}
