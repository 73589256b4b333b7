/** Small files that people edit or must not lose: configs and keys. */
import { closeSync, fsyncSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { codeOf, EpistemeError, messageOf } from './errors.js'

function writeFlushed(path: string, content: string, flags: string, mode?: number): void {
  const descriptor = openSync(path, flags, mode)
  try {
    writeFileSync(descriptor, content)
    fsyncSync(descriptor)
  } finally {
    closeSync(descriptor)
  }
}

/** A crash leaves the old content or the new, never a part. */
export function writeFileAtomically(path: string, content: string, mode?: number): void {
  writeFlushed(`${path}.tmp`, content, 'w', mode)
  renameSync(`${path}.tmp`, path)
}

/** Reads UTF-8, or UTF-16 with a byte-order mark as Windows tools save it. `what` names the file in errors. */
export function readTextFile(path: string, what: string): string {
  let bytes: Buffer
  try {
    bytes = readFileSync(path)
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'does not exist' : `can't be read: ${messageOf(error)}`
    throw new EpistemeError('missing_file', `The ${what} ${path} ${cause}.`)
  }
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8'
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes)
    if (!text.includes('\0')) return text
  } catch {
    // Reported below.
  }
  throw new EpistemeError('bad_file', `The ${what} ${path} is not UTF-8 text. Save it as UTF-8.`)
}

/** The 32-byte Ed25519 seed in a key file. */
export function readKeyFile(path: string): Uint8Array {
  const text = readTextFile(path, 'key file').trim()
  if (/^[0-9a-f]{64}$/i.test(text)) return Buffer.from(text, 'hex')
  throw new EpistemeError('bad_file', `The key file ${path} must hold 64 hex digits and nothing else.`)
}

/** Never overwrites: a lost key can't be made again. */
export function writeKeyFile(path: string, seed: Uint8Array): void {
  writeFlushed(path, Buffer.from(seed).toString('hex') + '\n', 'wx', 0o600)
}
