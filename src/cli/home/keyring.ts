/** Named keys: `NAME.key` holds a secret one, and `NAME.pub` a public key that someone else holds. */
import { createPrivateKey, createPublicKey, randomBytes } from 'node:crypto'
import { existsSync, linkSync, readdirSync, rmSync } from 'node:fs'
import { dirname } from 'node:path'
import { codeOf, EpistemeError } from '../../errors.js'
import { flushFolder, makeFolder, readKeyFile, writeFileAtomically, writeKeyFile } from '../../files.js'
import { toHex } from '../../record/bytes.js'
import { inHome } from './paths.js'

interface NamedKey {
  readonly name: string
  readonly key: string
  readonly can_sign: boolean
}

export const DEFAULT_KEY = 'default'
const NAME_FORM = /^[\p{L}\p{N}][\p{L}\p{N}_.@-]{0,62}$/u
const FILE_FORM = /[/\\]|\.key$/
/** What precedes an Ed25519 seed in PKCS #8 (RFC 8410). */
const PKCS8_HEAD = Buffer.from('302e020100300506032b657004220420', 'hex')

/** Through node:crypto, as every table shows key names and must not wait for a signing library to load. */
function publicKeyFor(seed: Uint8Array): string {
  const secret = createPrivateKey({ key: Buffer.concat([PKCS8_HEAD, seed]), format: 'der', type: 'pkcs8' })
  return toHex(Buffer.from(createPublicKey(secret).export({ format: 'jwk' }).x ?? '', 'base64url'))
}

export function keyFileOf(name: string): string {
  return inHome('keys', `${name}.key`)
}

function readNamedKey(file: string): NamedKey[] {
  const [, name, ending] = /^(.+)\.(key|pub)$/.exec(file) ?? []
  if (!name) return []
  try {
    const bytes = readKeyFile(inHome('keys', file))
    return [{ name, key: ending === 'key' ? publicKeyFor(bytes) : toHex(bytes), can_sign: ending === 'key' }]
  } catch {
    // One damaged file must not stop every command. Using that key reports it.
    return []
  }
}

let listed: NamedKey[] | undefined

export function listKeys(): NamedKey[] {
  return (listed ??= existsSync(inHome('keys')) ? readdirSync(inHome('keys')).sort().flatMap(readNamedKey) : [])
}

/** For a process that runs while others make keys. */
export function rereadKeys(): void {
  listed = undefined
}

function nameTaken(name: string): EpistemeError {
  return new EpistemeError(
    'exists',
    `There is already a key named ${name}, and it was left as it is. Choose another name.`
  )
}

/** Whether this call made the file. It appears whole, so a process that loses the race can read the winner's at once. */
function createKeyFile(file: string, seed: Uint8Array): boolean {
  const draft = `${file}.${toHex(randomBytes(6))}.tmp`
  writeKeyFile(draft, seed)
  try {
    linkSync(draft, file)
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false
    // Some file systems have no links.
    writeKeyFile(file, seed)
  } finally {
    rmSync(draft)
    flushFolder(dirname(file))
  }
  return true
}

function claimName(name: string): void {
  if (!NAME_FORM.test(name)) {
    throw new EpistemeError(
      'usage',
      `"${name}" can't name a key. Use up to 63 letters, digits, dots, dashes and underscores.`
    )
  }
  if (existsSync(keyFileOf(name)) || existsSync(inHome('keys', `${name}.pub`))) throw nameTaken(name)
  makeFolder(inHome('keys'), 0o700)
  rereadKeys()
}

export function createKey(name: string): NamedKey {
  claimName(name)
  const seed = randomBytes(32)
  if (!createKeyFile(keyFileOf(name), seed)) throw nameTaken(name)
  return { name, key: publicKeyFor(seed), can_sign: true }
}

export function addPublicKey(name: string, key: string): NamedKey {
  if (!/^[0-9a-f]{64}$/i.test(key))
    throw new EpistemeError('usage', 'A public key is 64 hex digits, as `episteme key list` shows.')
  claimName(name)
  writeFileAtomically(inHome('keys', `${name}.pub`), key.toLowerCase() + '\n')
  return { name, key: key.toLowerCase(), can_sign: false }
}

/** The public key of that name, made now if there is none. */
export function ensureKey(name: string): string {
  const find = () => listKeys().find((key) => key.name === name)
  try {
    return (find() ?? createKey(name)).key
  } catch (error) {
    // Another process may have made it meanwhile.
    rereadKeys()
    const made = find()
    if (made) return made.key
    throw error
  }
}

/** Makes a key, given by name or by file, if there is none. What can be neither is left for `loadSeed` to refuse. */
export function ensureSeed(given: string): void {
  if (existsSync(keyFileOf(given))) return
  if (FILE_FORM.test(given)) {
    if (existsSync(given)) return
    makeFolder(dirname(given), 0o700)
    createKeyFile(given, randomBytes(32))
  } else if (NAME_FORM.test(given)) ensureKey(given)
}

/** The secret of a key given by name or by file; without either, the default key, or the only one. */
export function loadSeed(given: string | undefined): Uint8Array {
  const signers = listKeys().filter((key) => key.can_sign)
  const name = given ?? (signers.length === 1 ? signers[0]?.name : undefined) ?? DEFAULT_KEY
  if (existsSync(keyFileOf(name))) return readKeyFile(keyFileOf(name))
  if (FILE_FORM.test(name)) return readKeyFile(name)
  // A secret pasted in place of a name must not be echoed.
  if (!NAME_FORM.test(name)) throw new EpistemeError('usage', "--key takes a key's name or the path of its file.")
  if (listKeys().some((key) => key.name === name))
    throw new EpistemeError(
      'missing_key',
      `${name} is someone else's public key, which can't sign. Pass another --key.`
    )
  const others = signers.length > 0 ? `, or pass --key with one of: ${signers.map((key) => key.name).join(', ')}` : ''
  throw new EpistemeError(
    'missing_key',
    `There is no secret key named ${name}. Make it with "episteme key new ${name}"${others}.`
  )
}
