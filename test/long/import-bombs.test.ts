import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { workbookParts, zipped } from '../../scripts/fuzz/workbooks.js'
import { LIMITS } from '../../src/limits.js'
import { readSaved } from '../import/read.js'

const MiB = 2 ** 20
const SHEET = 'xl/worksheets/sheet1.xml'

test('a gzip file that unpacks past the limit is refused', async () => {
  const member = gzipSync(Buffer.alloc(MiB, '\n'))
  const bomb = Buffer.concat(Array(10_000).fill(member))
  await expect(readSaved(bomb)).rejects.toThrow(/limit of 256 MiB.*gunzip/)
})

test('so is a workbook, by its texts or by all its sheets together, whatever sizes it declares', async () => {
  const names = Array.from({ length: 200 }, (_, n) => `Sheet ${n}`)
  const parts = workbookParts(Object.fromEntries(names.map((name) => [name, []])))
  const links = parts['xl/_rels/workbook.xml.rels'].replace(/sheet\d+\.xml/g, 'sheet1.xml')
  const sheets = zipped({ ...parts, 'xl/_rels/workbook.xml.rels': links, [SHEET]: Buffer.alloc(2 * MiB, ' ') })
  // The unpacked size in the entry of the archive's directory.
  sheets.writeUInt32LE(100, sheets.lastIndexOf(SHEET) - 22)
  await expect(readSaved(sheets)).rejects.toThrow('sheets unpack to more than the limit of 256 MiB')
  const texts = zipped({ ...parts, 'xl/sharedStrings.xml': Buffer.alloc(LIMITS.importWorkbookTextBytes + 1, ' ') }, 0)
  await expect(readSaved(texts)).rejects.toThrow('limit of 64 MiB')
})
