/** The keys and tokens that a config names. Only a starting node reads them. */
import { EpistemeError } from '../errors.js'
import { readKeyFile, readTextFile } from '../files.js'
import type { FloodSettings } from '../ingest/flood.js'
import type { Signer } from '../record/signer.js'
import { nativeSigner } from '../record/sodium.js'
import type { Config } from './load.js'

export interface Token {
  readonly secret: string
  /** Signs the unsigned writes of callers who show this token. */
  readonly signer?: Signer
}

const TOKEN_FORM = /^[\x21-\x7e]{16,}$/

export function loadTokens({ node, pathOf }: Config): Token[] {
  return node.tokens.map((given, index) => {
    const secret = given.token ?? readTextFile(pathOf(given.token_file ?? ''), 'token file').trim()
    if (!TOKEN_FORM.test(secret)) {
      const rule = 'a token must be 16 or more ASCII characters without spaces. Make one with: openssl rand -hex 32'
      throw new EpistemeError('bad_config', `Bad config: node.tokens (entry ${index + 1}): ${rule}`)
    }
    return { secret, signer: given.key_file ? nativeSigner(readKeyFile(pathOf(given.key_file))) : undefined }
  })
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
