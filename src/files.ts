/** Small files that people edit or must not lose: configs and keys. */
import {
  closeSync,
  fsyncSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync
} from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { codeOf, EpistemeError, messageOf } from './errors.js'

/** Opens a file or folder, lets `write` add to it, and flushes it. */
export function flush(path: string, flags: string, write?: (descriptor: number) => void, mode?: number): void {
  const descriptor = openSync(path, flags, mode)
  try {
    write?.(descriptor)
    fsyncSync(descriptor)
  } finally {
    closeSync(descriptor)
  }
}

/** A new or renamed file survives a power cut only once its folder is flushed too. */
export function flushFolder(path: string): void {
  // Windows can't open a folder, and journals its names by itself.
  if (process.platform !== 'win32') flush(path, 'r')
}

/** Makes a folder and any above it, and flushes their names. */
export function makeFolder(path: string, mode?: number): void {
  const first = mkdirSync(resolve(path), { recursive: true, mode })
  if (first === undefined) return
  for (let made = resolve(path); made.length >= first.length; made = dirname(made)) flushFolder(dirname(made))
}

export function renameFlushed(from: string, to: string): void {
  renameSync(from, to)
  for (const folder of new Set([dirname(to), dirname(from)])) flushFolder(folder)
}

/** Gives what root has made at or under `path` to the owner of `like`, whose service could not open it otherwise. */
export function handOver(path: string, like: string): void {
  const owner = process.getuid?.() === 0 ? statSync(like, { throwIfNoEntry: false }) : undefined
  const found = owner?.uid ? lstatSync(path, { throwIfNoEntry: false }) : undefined
  if (!owner || !found) return
  if (found.uid === 0) lchownSync(path, owner.uid, owner.gid)
  if (found.isDirectory()) for (const name of readdirSync(path)) handOver(join(path, name), like)
}

function writeFlushed(path: string, content: string | Uint8Array, flags: string, mode?: number): void {
  flush(path, flags, (descriptor) => writeFileSync(descriptor, content), mode)
}

/** A crash leaves the old content or the new, never a part. */
export function writeFileAtomically(path: string, content: string | Uint8Array, mode?: number): void {
  const draft = `${path}.tmp`
  writeFlushed(draft, content, 'w', mode)
  for (const like of [path, dirname(path)]) handOver(draft, like)
  renameFlushed(draft, path)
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
  handOver(path, dirname(path))
  flushFolder(dirname(path))
}
