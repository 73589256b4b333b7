/** A workbook keeps dates, times and padded codes as numbers, and only a cell's format tells them apart. */
import type { Bytes } from '../bytes.js'
import type { Cell } from '../row.js'
import { parseJsonNumber } from '../value.js'
import { readWholeXml } from './xml.js'

/** A number stands for the width to which zeros pad a code. */
export type Look = 'plain' | 'date' | 'time' | 'duration' | number

const DAY_MS = 86_400_000
/** The years 1 to 9999. */
const [FIRST_DAY, LAST_DAY] = [-693_593, 2_958_465]
/** Spreadsheets count a 29 February 1900 that never was. */
const FALSE_LEAP_DAY = 60

function builtInLook(id: number): Look {
  const within = (from: number, to: number): boolean => id >= from && id <= to
  if (id === 46) return 'duration'
  if (within(18, 21) || within(32, 33) || within(45, 47)) return 'time'
  return within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81) ? 'date' : 'plain'
}

function lookOf(format: string): Look {
  if (/^0{2,32}$/.test(format)) return format.length
  const codes = format.slice(0, 256).replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, '')
  if (/\[[hms]+\]/i.test(codes)) return 'duration'
  if (/[dy]/i.test(codes)) return 'date'
  return /[hs]/i.test(codes) ? 'time' : /m/i.test(codes) ? 'date' : 'plain'
}

/** By the number of a cell's style. */
export function readLooks(styles: Bytes | undefined): Look[] {
  const custom = new Map<number, Look>()
  const looks: Look[] = []
  let section = ''
  readWholeXml(styles, {
    open(name, attributes) {
      if (name === 'numFmts' || name === 'cellXfs') section = name
      if (!(section === 'numFmts' && name === 'numFmt') && !(section === 'cellXfs' && name === 'xf')) return
      const { numFmtId = '0', formatCode = '' } = attributes()
      if (name === 'numFmt') custom.set(Number(numFmtId), lookOf(formatCode))
      else looks.push(custom.get(Number(numFmtId)) ?? builtInLook(Number(numFmtId)))
    },
    close(name) {
      if (name === section) section = ''
    }
  })
  return looks
}

/** Without a midnight, a zone or milliseconds that say nothing. */
export const shortIso = (iso: string): string => iso.replace(/(?:\.0+)?Z?$/, '').replace(/T00:00:00$/, '')

function timeText(days: number, look: Look, from1904: boolean): string {
  const ms = Math.round(days * DAY_MS)
  if (look === 'duration' || (look === 'time' && days < 1)) {
    const hours = String(Math.floor(ms / 3_600_000)).padStart(2, '0')
    return hours + shortIso(new Date(ms).toISOString().slice('1970-01-01T00'.length))
  }
  const dayZero = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, days >= 0 && days < FALSE_LEAP_DAY ? 31 : 30)
  return shortIso(new Date(dayZero + ms).toISOString())
}

export function numberCell(source: string, look: Look, from1904: boolean): Cell {
  const number = Number(source) || 0
  if (!Number.isFinite(Number(source)))
    return { text: source, fault: 'is marked as a number, and is none. Type it again.' }
  const textCell = (text: string): Cell => ({ text, value: text })
  if (typeof look === 'string' && look !== 'plain') {
    if (number >= (look === 'date' ? FIRST_DAY : 0) && number <= LAST_DAY)
      return textCell(timeText(number, look, from1904))
    return { text: source, fault: 'is formatted as a date, and is none. Change its format.' }
  }
  if (typeof look === 'number' && /^\d+$/.test(source)) return textCell(source.padStart(look, '0'))
  if (/^-?\d+$/.test(source)) return { text: source, value: parseJsonNumber(source) }
  return { text: String(number), value: number }
}
