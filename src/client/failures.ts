/** From what went wrong between client and node to an error that names the culprit. */
import type { Reply } from '../contract/replies.js'
import { StaleError } from '../contract/stale.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'

const GATEWAY_STATUSES = [502, 503, 504]
const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/

/** The node, or something in front of it, answered with an error. */
export class Refusal extends EpistemeError {
  constructor(
    code: string,
    message: string,
    readonly status: number
  ) {
    super(code, message)
  }
}

/** The error that a reply stands for. `json` is its body, if that was JSON. */
export function refusalIn(origin: string, status: number, json: unknown): EpistemeError {
  const { code, message, ...details } = (json as Partial<Reply<'error'>> | undefined)?.error ?? {}
  if (code === 'stale') return new StaleError({ subject: '', predicate: '', winner: null, value: null, ...details })
  if (typeof code === 'string' && typeof message === 'string') return new Refusal(code, message, status)
  if (status === 413) {
    const remedy = 'Raise its limit on request bodies to 16 MiB: in nginx, client_max_body_size 16m.'
    return new Refusal('too_large', `A proxy at ${origin} refused the request as too large. ${remedy}`, status)
  }
  const problem = GATEWAY_STATUSES.includes(status)
    ? `A proxy at ${origin} answered ${status}: the node behind it is down, or did not answer in time.`
    : `${origin} answered ${status}, but not as an Episteme node. Check the address.`
  return new Refusal('unreachable', problem, status)
}

export function unreachable(origin: string, cause: unknown): EpistemeError {
  const code = codeOf(cause) ?? ''
  const message = messageOf(cause).trim()
  const lacksTls = code === 'EPROTO' && /wrong version number|packet length too long/.test(message)
  const why = code === 'ECONNREFUSED' ? 'nothing is listening there' : lacksTls ? 'it does not speak TLS' : message
  let remedy = lacksTls ? ' Try http:// in place of https://.' : ''
  if (UNTRUSTED.test(code)) remedy = " To trust a private CA, pass --ca-file, or the client's ca option."
  if (code === 'ECONNRESET' && origin.startsWith('http:')) remedy = ' If it has node.tls, try https://.'
  return new EpistemeError('unreachable', `Can't reach the node at ${origin}: ${why}.${remedy}`, { cause })
}

export function silence(timeoutMs: number): Error {
  return new Error(`no answer in ${timeoutMs / 1000} s`)
}

export function cutShort(origin: string, cause: unknown): EpistemeError {
  const message = `The reply from ${origin} was cut short (${messageOf(cause)}). Check the node, and try again.`
  return new EpistemeError('unreachable', message, { cause })
}

/** Whether the same call may well succeed a little later. */
export function mayPass(error: unknown): boolean {
  const status = error instanceof Refusal ? error.status : 0
  return codeOf(error) === 'unreachable' || status === 429 || GATEWAY_STATUSES.includes(status)
}
