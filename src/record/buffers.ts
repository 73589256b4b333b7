/** Bytes and text, by Node's `Buffer`. In a browser, package.json puts `buffers.browser.ts` in its place. */
export { isUtf8 } from 'node:buffer'

/** A Buffer over the same memory. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

export function toHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('hex')
}

export function fromHex(hex: string): Buffer {
  return Buffer.from(hex, 'hex')
}

export function copyBytes(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes)
}

export function joinBytes(parts: readonly Uint8Array[]): Buffer {
  return Buffer.concat(parts)
}

export function utf8Length(text: string): number {
  return Buffer.byteLength(text)
}
