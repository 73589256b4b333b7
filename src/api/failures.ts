/** From what was thrown to what the caller is told. */
import type { Reply } from '../contract/replies.js'
import { errorJson } from '../contract/stale.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import type { Logger } from '../runtime.js'

const CODES_BY_STATUS = {
  400: ['malformed', 'bad_request', 'wrong_cluster', 'bad_reference', 'too_early'],
  401: ['bad_signature', 'bad_token'],
  403: ['not_allowed', 'overruled', 'quarantined', 'locked', 'read_only', 'forbidden_host', 'forbidden_origin'],
  404: ['not_found'],
  409: ['irreversible', 'key_reused', 'stale'],
  410: ['erased'],
  413: ['too_large'],
  429: ['too_fast'],
  503: ['storage_failed', 'pending_full', 'stopped', 'damaged']
}

export function statusOf(code: string): number {
  return Number(Object.entries(CODES_BY_STATUS).find(([, codes]) => codes.includes(code))?.[0] ?? 500)
}

export function tooLarge(limit: number): EpistemeError {
  return new EpistemeError('too_large', `The body is over this route's limit of ${limit} bytes. Send less at a time.`)
}

function recognise(error: unknown, log: Logger): EpistemeError {
  if (error instanceof EpistemeError) return error
  const code = codeOf(error) ?? ''
  if (code.startsWith('LEVEL_'))
    return new EpistemeError('storage_failed', "The node can't read its store now. See its log, and try again.")
  // Fastify's own messages may quote the request.
  if (code.startsWith('FST_') || code === 'ECONNRESET')
    return new EpistemeError('bad_request', `The request is not valid HTTP for this API (${code}).`)
  log.error({ cause: error instanceof Error ? error.stack : messageOf(error) }, 'a request failed')
  return new EpistemeError(
    'internal',
    'The node failed to answer, through a fault of its own. Its log has the details.'
  )
}

export function describeFailure(error: unknown, log: Logger): { status: number; json: Reply<'error'> } {
  const { code, message } = recognise(error, log)
  return { status: statusOf(code), json: { error: errorJson(code, message, error) } }
}
