/** The keys and tokens that a config names. Only a starting node reads them. */
import { createPrivateKey, X509Certificate } from 'node:crypto'
import { EpistemeError, messageOf } from '../errors.js'
import { readKeyFile, readTextFile } from '../files.js'
import type { FloodSettings } from '../ingest/flood.js'
import type { Signer } from '../record/signer.js'
import { nativeSigner } from '../record/sodium.js'
import type { Config } from './load.js'

export interface Token {
  readonly secret: string
  /** Signs the unsigned writes of callers who show this token. */
  readonly signer?: Signer
  readonly readOnly?: boolean
}

/** A certificate chain and its secret key, in PEM. */
export interface Certificate {
  readonly cert: string
  readonly key: string
}

const TOKEN_FORM = /^[\x21-\x7e]{16,}$/

export function loadTokens({ node, pathOf }: Config): Token[] {
  if (node.require_token && node.tokens.length === 0) {
    const advice = 'Add a [[node.tokens]] entry with a token_file.'
    throw new EpistemeError('bad_config', `Bad config: node.require_token would shut out every caller. ${advice}`)
  }
  const tokens = node.tokens.map((given, index) => {
    const secret = given.token ?? readTextFile(pathOf(given.token_file ?? ''), 'token file').trim()
    if (!TOKEN_FORM.test(secret)) {
      const rule = 'a token must be 16 or more ASCII characters without spaces. Make one with: openssl rand -hex 32'
      throw new EpistemeError('bad_config', `Bad config: node.tokens (entry ${index + 1}): ${rule}`)
    }
    return {
      secret,
      readOnly: given.read_only,
      signer: given.key_file ? nativeSigner(readKeyFile(pathOf(given.key_file))) : undefined
    }
  })
  for (const [index, { secret, readOnly = false }] of tokens.entries()) {
    const twin = tokens.findIndex((other) => other.secret === secret && (other.readOnly ?? false) !== readOnly)
    if (twin < 0) continue
    const problem = `entries ${index + 1} and ${twin + 1} have one token, and only one is read_only. Give each its own.`
    throw new EpistemeError('bad_config', `Bad config: node.tokens: ${problem}`)
  }
  return tokens
}

export function loadCertificate({ node: { tls }, pathOf }: Config): Certificate | undefined {
  if (!tls) return undefined
  const cert = readTextFile(pathOf(tls.cert_file), 'certificate file')
  const key = readTextFile(pathOf(tls.key_file), 'TLS key file')
  let problem = "key_file is not that certificate's key"
  try {
    if (new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return { cert, key }
  } catch (error) {
    problem = messageOf(error)
  }
  const rule = 'needs a certificate and its key, both in PEM and with no passphrase'
  throw new EpistemeError('bad_config', `Bad config: node.tls ${rule}: ${problem}.`)
}

export function loadFloodSettings({ node: { flood }, charter, pathOf }: Config): FloodSettings | undefined {
  if (!flood) return undefined
  const signer = nativeSigner(readKeyFile(pathOf(flood.key_file)))
  if (!charter.automations.some(({ name, key }) => name === flood.automation && key === signer.publicKey)) {
    const wanted = `name = "${flood.automation}" and key = "${signer.publicKey}"`
    throw new EpistemeError(
      'bad_config',
      `Bad config: node.flood needs a [[cluster.automations]] entry with ${wanted}.`
    )
  }
  const { automation, per_minute: perMinute, exempt, exempt_rank: exemptRank } = flood
  return { automation, signer, perMinute, exempt, exemptRank }
}
