/** Finding the node, the key, and what a short id or key name stands for. */
import { existsSync } from 'node:fs'
import type { Client } from '../client/client.js'
import type { ConnectionOptions } from '../client/connection.js'
import { Reader } from '../client/reader.js'
import type { Reply } from '../contract/replies.js'
import { codeOf, EpistemeError } from '../errors.js'
import { readTextFile } from '../files.js'
import type { Signer } from '../record/signer.js'
import { shortId, showName } from '../text.js'
import { ClusterFolder, HomeNodeFolder } from './cluster/folder.js'
import { DEFAULT_KEY, listKeys, loadSeed } from './home/keyring.js'
import { keysPublishedAs, usePublishedNames } from './home/names.js'
import { defaultConfigFile } from './home/paths.js'
import type { NodeOptions, SigningOptions } from './parsing/options.js'

type Office = 'operators' | 'stewards'

const NAMES_TIMEOUT_MS = 2000

/** The node that `init` or `join` set up, read from its config without the weight of validating it. */
async function homeNodeApi(): Promise<string | undefined> {
  if (!existsSync(defaultConfigFile())) return undefined
  const { readToml } = await import('../config/toml.js')
  try {
    const { api: address, tls } = (readToml(defaultConfigFile(), 'config file', Error).node ?? {}) as {
      api?: string
      tls?: object
    }
    const picked = address?.endsWith(':0') && new HomeNodeFolder().firstRunning()?.api
    if (picked) return picked
    const api = address?.replace(/^0\.0\.0\.0:/, '127.0.0.1:').replace(/^\[::\]:/, '[::1]:')
    return tls ? `https://${api ?? '127.0.0.1:7470'}` : api
  } catch (error) {
    if (error instanceof EpistemeError) throw error
    // No node can be running on a config that does not parse; `start` says what is wrong with it.
    return undefined
  }
}

function tokenIn(file: string): string {
  const token = readTextFile(file, 'token file').trim()
  if (token) return token
  throw new EpistemeError('bad_file', `The token file ${file} is empty.`)
}

function certificatesIn(file: string): string {
  const pem = readTextFile(file, 'CA file')
  if (/-----BEGIN (\w+ )?CERTIFICATE-----/.test(pem)) return pem
  throw new EpistemeError('bad_file', `The CA file ${file} holds no certificate in PEM.`)
}

export function credentialsFor({ tokenFile, caFile }: NodeOptions): Pick<ConnectionOptions, 'ca' | 'token'> {
  return {
    ca: caFile ? certificatesIn(caFile) : undefined,
    token: tokenFile ? tokenIn(tokenFile) : process.env.EPISTEME_TOKEN?.trim() || undefined
  }
}

/** The node that the flags or the environment name, if they name one. */
export function namedApi({ api, node }: NodeOptions): string | undefined {
  return (node === undefined ? (api ?? process.env.EPISTEME_API) : ClusterFolder.inHome().apiOf(node)) || undefined
}

async function connectionFor(options: NodeOptions): Promise<ConnectionOptions> {
  const api = namedApi(options) ?? ClusterFolder.inHome().firstRunning()?.api ?? (await homeNodeApi())
  return { api, ...credentialsFor(options) }
}

let learning: Promise<void> | undefined

/** Names are a courtesy. A node that is too old for them, or can't answer, is left for the command itself to meet. */
async function withNames(options: NodeOptions): Promise<ConnectionOptions> {
  const connection = await connectionFor(options)
  const reader = new Reader({ ...connection, timeoutMs: NAMES_TIMEOUT_MS })
  if (!options.json) await (learning ??= reader.names().then(usePublishedNames, () => undefined))
  return connection
}

export async function readerFor(options: NodeOptions): Promise<Reader> {
  return new Reader(await withNames(options))
}

export async function signerFor({ key }: SigningOptions): Promise<Signer> {
  const { nativeSigner } = await import('../record/sodium.js')
  return nativeSigner(loadSeed(key))
}

/** Without --key, an act of office is signed by a local key that holds the office. */
async function officeHolder(options: NodeOptions, offices: readonly Office[]): Promise<string | undefined> {
  const charter = await (await readerFor(options)).governance()
  const holders = offices.flatMap((office) =>
    listKeys()
      .filter(({ key, can_sign }) => can_sign && charter[office].includes(key))
      .sort((a, b) => (a.name < b.name ? -1 : 1))
  )
  return (holders.find(({ name }) => name === DEFAULT_KEY) ?? holders[0])?.name
}

export async function clientFor(options: SigningOptions, ...offices: Office[]): Promise<Client> {
  const key = options.key ?? (offices.length > 0 ? await officeHolder(options, offices) : undefined)
  const [{ Client }, signer] = await Promise.all([import('../client/client.js'), signerFor({ key })])
  return new Client({ ...(await withNames(options)), signer })
}

async function expand(reader: Reader, typed: string, sort: 'ids' | 'keys'): Promise<string | undefined> {
  const prefix = typed.toLowerCase()
  if (prefix.length === 64) return prefix
  const matches = (await reader.connection.get<Reply<'ids'>>('v1/ids', { prefix }))[sort]
  if (matches.length < 2) return matches[0]
  const starts = matches.map((match) => match.slice(0, Math.max(12, prefix.length + 4))).join(', ')
  throw new EpistemeError('ambiguous', `Several ${sort} start with ${prefix}, among them ${starts}. Give more digits.`)
}

const HEX_PREFIX = /^[0-9a-f]{1,64}$/i

export async function resolveId(reader: Reader, typed: string): Promise<string> {
  if (!HEX_PREFIX.test(typed))
    throw new EpistemeError(
      'usage',
      `"${typed}" is not an id. Give its first hex digits, as get and history show them.`
    )
  const id = await expand(reader, typed, 'ids')
  if (id) return id
  throw new EpistemeError('not_found', `This node has no record whose id starts with ${typed}.`)
}

async function publishedKey(reader: Reader, name: string): Promise<string | undefined> {
  const names = await reader.names().catch((error: unknown) => {
    if (codeOf(error) !== 'not_found') throw error
  })
  if (names) usePublishedNames(names)
  const keys = keysPublishedAs(name)
  if (keys.length < 2) return keys[0]
  const choices = keys.map((key) => `${name}~${shortId(key)}`).join(', ')
  throw new EpistemeError('ambiguous', `Several keys are published as ${name}. Give one of ${choices}.`)
}

/** A public key from its local name, its 64 digits or, with a node to ask, its first few or its published name. */
export async function resolveKey(reader: Reader | undefined, typed: string): Promise<string> {
  const named = listKeys().find(({ name }) => name === typed)?.key
  const whole = HEX_PREFIX.test(typed) && typed.length === 64 ? typed.toLowerCase() : undefined
  // A short name such as "bob" or "ada" must not be taken for the start of a stranger's key.
  const key =
    named ??
    whole ??
    (reader && HEX_PREFIX.test(typed) && typed.length >= 6 ? await expand(reader, typed, 'keys') : undefined) ??
    (reader && (await publishedKey(reader, typed)))
  if (key) return key
  throw new EpistemeError(
    'missing_key',
    `No key is known as ${showName(typed)}. Give a name from "episteme key list", or its 64 hex digits.`
  )
}
