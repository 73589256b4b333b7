/** A workbook's XML as a stream of tags and texts, without namespaces. No entity is ever defined or fetched. */
import { createRequire } from 'node:module'
import { LIMITS } from '../../limits.js'
import type { Bytes } from '../bytes.js'
import { decode } from '../encoding.js'
import { damaged } from './zip.js'

export type Attributes = Record<string, string | undefined>

export interface XmlListener {
  open(name: string, attributes: () => Attributes): void
  close?(name: string): void
  text?(text: string): void
}

type Decode = (text: string) => string

interface Saxen {
  on(
    event: 'openTag',
    listener: (name: string, attributes: () => Record<string, string> | false, decode: Decode) => void
  ): void
  on(event: 'closeTag' | 'text' | 'cdata', listener: (text: string, decode: Decode) => void): void
  on(event: 'error', listener: () => void): void
  write(text: string): void
  end(): void
}

const { Parser } = createRequire(import.meta.url)('saxen') as { Parser: new () => Saxen }

const ENTITIES: Attributes = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }
const MOST_CODE_POINT = 0x10ffff
const DEEPEST = 256

const localName = (name: string): string => name.slice(name.indexOf(':') + 1)

/** The library's own decoder cuts a character past U+FFFF to 16 bits. */
function decoded(text: string): string {
  if (!text.includes('&')) return text
  return text.replace(/&(?:#(x[\da-f]+|\d+)|(amp|lt|gt|quot|apos));/gi, (whole, code?: string, name?: string) => {
    const point = Number(`0${code}`)
    return ENTITIES[name ?? ''] ?? (point <= MOST_CODE_POINT ? String.fromCodePoint(point) : whole)
  })
}

/** Yields after each chunk, so that the caller can hand on what the listener has gathered. */
export function* readXml(bytes: Bytes, listener: XmlListener): Generator<void, void> {
  const parser = new Parser()
  let [unread, depth] = [0, 0]
  parser.on('openTag', (name, attributes) => {
    unread = 0
    if (++depth > DEEPEST) throw damaged('its XML is nested too deeply')
    listener.open(localName(name), () => {
      const found: Attributes = {}
      for (const [key, value] of Object.entries(attributes() || {})) found[localName(key)] = decoded(value)
      return found
    })
  })
  parser.on('closeTag', (name) => {
    depth--
    listener.close?.(localName(name))
  })
  parser.on('text', (text) => listener.text?.(decoded(text.replaceAll('\r\n', '\n'))))
  parser.on('cdata', (text) => listener.text?.(text))
  parser.on('error', () => {
    throw damaged('its XML is not well formed')
  })
  const [first] = bytes.chunks()
  for (const text of decode(bytes, /^(?:fffe|feff)/.test(first?.toString('hex', 0, 2) ?? '') ? 'utf-16' : 'utf-8')) {
    if ((unread += text.length) > LIMITS.importTokenCharacters) throw damaged('a tag or a text in it never ends')
    parser.write(text)
    yield
  }
  parser.end()
  if (depth > 0) throw damaged('its XML ends early')
}

export function readWholeXml(bytes: Bytes | undefined, listener: XmlListener): void {
  if (bytes) Array.from(readXml(bytes, listener))
}

/** Gathers the text of a cell or a shared string: its runs, without the readings that are printed above Japanese. */
export class RichText {
  private gathered = ''
  private inText = false
  private inReading = false

  mark(name: string, opens: boolean): void {
    if (name === 'rPh') this.inReading = opens
    if (name === 't' || name === 'v') this.inText = opens
  }

  add(text: string): void {
    if (this.inText && !this.inReading && this.gathered.length <= LIMITS.importRowCharacters) this.gathered += text
  }

  take(): string {
    const { gathered } = this
    this.gathered = ''
    // How a workbook writes the characters that XML can't hold.
    return gathered.includes('_x')
      ? gathered.replace(/_x([\da-fA-F]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
      : gathered
  }
}
