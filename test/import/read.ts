import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { using } from '../../src/closing.js'
import { Claims } from '../../src/import/claims.js'
import { openInput } from '../../src/import/file.js'
import { tempFolder } from '../support/folders.js'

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
  return readInput(file, options)
}

/** Likewise from a file on disk, which may be packed. */
export async function readSaved(content, options = {}, name = 'input') {
  const path = join(tempFolder(), name)
  writeFileSync(path, content)
  return readPath(path, options)
}

export const readPath = async (path, options = {}) =>
  using(await openInput(path, options.sheet), async (file) => readInput(file, options))

function readInput(file, options) {
  const notes = []
  const rows = [...new Claims(file, options, (note) => notes.push(note)).read()]
  const claims = rows.filter((row) => !('cause' in row))
  return {
    notes,
    rows: claims,
    lines: claims.map(({ line }) => line),
    claims: claims.map(({ subject, predicate, object }) => [subject, predicate, object]),
    values: claims.map(({ object }) => object),
    failures: rows.filter((row) => 'cause' in row).map(({ line, cause }) => `${line}: ${cause}`)
  }
}

export const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern))
