/** Who may talk to the API at all. What they may do is a matter of signatures. */
import { hash } from 'node:crypto'
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import { isIP } from 'node:net'
import { hostname } from 'node:os'
import type { Token } from '../config/secrets.js'
import { EpistemeError } from '../errors.js'
import { type Logger, silentLogger } from '../runtime.js'

interface AccessSettings {
  readonly host: string
  /** Further names that clients may use for this node. */
  readonly hostNames: readonly string[]
  /** The web origins whose pages may call it. */
  readonly origins?: readonly string[]
  readonly tokens: readonly Token[]
  /** Demands a token on loopback too. */
  readonly requireToken?: boolean
}

const PROXY_HEADERS = ['forwarded', 'via', 'x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto', 'x-real-ip']

function nameIn(host = ''): string {
  return host
    .toLowerCase()
    .replace(/^([^:]*|\[.*\]):\d+$/, '$1')
    .replace(/^\[(.*)\]$/, '$1')
}

export function readOnlyRefusal(deed: string): EpistemeError {
  return new EpistemeError('read_only', `This token is read-only, so it can't ${deed}. Use one without read_only.`)
}

function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'))
}

/** A page that embeds an address, as an image, a script or a frame, sends no `Origin`. A link to it is no embedding. */
function isEmbedded({ 'sec-fetch-site': site, 'sec-fetch-dest': use }: IncomingHttpHeaders): boolean {
  return (site === 'cross-site' || site === 'same-site') && use !== 'document'
}

export class Access {
  private readonly exposed: boolean
  private readonly demandsToken: boolean
  private readonly hostNames: ReadonlySet<string>
  private warnedOfProxy = false
  /** By hash, so that the time a look-up takes says nothing about a secret. */
  private readonly tokens: Map<string, Token>

  constructor(
    private readonly settings: AccessSettings,
    private readonly log: Logger = silentLogger
  ) {
    this.exposed = !isLoopback(settings.host)
    this.demandsToken = this.exposed || settings.requireToken === true
    this.hostNames = new Set(settings.hostNames.map((name) => nameIn(name.replace(/^\w+:\/\/|\/$/g, ''))))
    this.tokens = new Map(settings.tokens.map((token) => [hash('sha256', token.secret), token]))
    if (this.exposed && this.tokens.size === 0) {
      const advice = 'Add a [[node.tokens]] entry with a token_file, or bind it to 127.0.0.1.'
      throw new EpistemeError(
        'bad_config',
        `node.api is on ${settings.host}, beyond loopback, so it needs a token. ${advice}`
      )
    }
  }

  welcomes(origin: string): boolean {
    return this.settings.origins?.includes(origin) === true
  }

  /** Keeps out web pages but those of listed origins, and any that reaches this node under a DNS name of its own. */
  checkOrigin(headers: IncomingHttpHeaders): void {
    const { host, origin } = headers
    if (origin === undefined ? isEmbedded(headers) : !this.welcomes(origin)) {
      const remedy = 'Call it from a program, or add the origin of the page to node.api_origins.'
      throw new EpistemeError('forbidden_origin', `This API is closed to this web page. ${remedy}`)
    }
    const name = nameIn(host)
    const ours = this.exposed && (isIP(name) > 0 || name === this.settings.host || name === hostname().toLowerCase())
    if (isLoopback(name) || ours || this.hostNames.has(name)) return
    throw new EpistemeError(
      'forbidden_host',
      'The Host header does not name this node. If it should, add it to node.api_hosts.'
    )
  }

  /** A proxy makes every caller look local. With its defaults nginx adds no header, but it speaks HTTP/1.0. */
  noticeProxy({ headers, httpVersion }: Pick<IncomingMessage, 'headers' | 'httpVersion'>): void {
    if (this.demandsToken || this.warnedOfProxy) return
    const sign =
      PROXY_HEADERS.find((name) => name in headers) ??
      (httpVersion === '1.0' ? 'HTTP/1.0' : isLoopback(nameIn(headers.host)) ? undefined : 'host')
    if (!sign) return
    this.warnedOfProxy = true
    this.log.warn(
      { sign },
      'a request seems to have come through a proxy, and this node demands no token. Set node.require_token = true'
    )
  }

  identify({ authorization }: IncomingHttpHeaders): Token | undefined {
    if (authorization === undefined && !this.demandsToken) return undefined
    const token = this.tokens.get(hash('sha256', /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1] ?? ''))
    if (token) return token
    if (this.tokens.size === 0)
      throw new EpistemeError('bad_token', 'This node has no tokens. Send none, or add this one to its node.tokens.')
    const cause = authorization === undefined ? 'This node needs a token' : 'The token is not one that this node knows'
    throw new EpistemeError(
      'bad_token',
      `${cause}. Send "Authorization: Bearer <token>" with one from its node.tokens.`
    )
  }
}
