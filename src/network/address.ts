/** The multiaddrs that a node can use: a host, a TCP port, and perhaps a WebSocket and a peer id. */
import { lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import { peerIdFromString } from '@libp2p/peer-id'
import { multiaddr } from '@multiformats/multiaddr'
import { EpistemeError } from '../errors.js'
import { printable } from '../text.js'
import { expandAddress } from './shorthand.js'

/** The IP version of each kind of host; 0 is either. */
const FAMILIES = { ip4: 4, ip6: 6, dns: 0, dns4: 4, dns6: 6 } as const
const MOST_ADDRESS_LENGTH = 400

/** What may follow the port. */
const LAYERS = /^(((tls )?(sni )?ws |wss )(http-path )?|http-path ((tls )?ws |wss ))?(p2p )?$/
const HOST_NAME = /^[\w.-]+$/

interface Web {
  readonly tls: boolean
  /** For Host and SNI, where the address itself has an IP address. */
  readonly name?: string
  readonly path?: string
}

export interface Address {
  readonly kind: keyof typeof FAMILIES
  readonly host: string
  readonly port: number
  /** Set for a WebSocket. */
  readonly web?: Web
  readonly peer?: string
}

export function isName(address: Address): boolean {
  return address.kind.startsWith('dns')
}

function formatWeb({ tls, name, path }: Web): string {
  const httpPath = path ? `/http-path/${encodeURIComponent(path.slice(1))}` : ''
  return `${tls ? '/tls' : ''}${name ? `/sni/${name}` : ''}/ws${httpPath}`
}

export function formatAddress({ kind, host, port, web, peer }: Address): string {
  return `/${kind}/${host}/tcp/${port}${web ? formatWeb(web) : ''}${peer === undefined ? '' : `/p2p/${peer}`}`
}

function webOf(layers: ReadonlyMap<string, string | undefined>): Web | undefined {
  if (!layers.has('ws') && !layers.has('wss')) return undefined
  const path = layers.get('http-path')?.replace(/^\/+/, '')
  return { tls: layers.has('tls') || layers.has('wss'), name: layers.get('sni'), path: path ? `/${path}` : undefined }
}

export function parseAddress(text: string): Address | undefined {
  if (text.length > MOST_ADDRESS_LENGTH) return undefined
  try {
    const [host, tcp, ...rest] = multiaddr(text).getComponents()
    if (!host?.value || !Object.hasOwn(FAMILIES, host.name) || tcp?.name !== 'tcp') return undefined
    if (!LAYERS.test(rest.map(({ name }) => `${name} `).join('')) || !/^\d+$/.test(tcp.value ?? '')) return undefined
    if (host.name.startsWith('ip') && `ip${isIP(host.value)}` !== host.name) return undefined
    const layers = new Map(rest.map(({ name, value }) => [name, value]))
    const web = webOf(layers)
    if (web?.name !== undefined && !HOST_NAME.test(web.name)) return undefined
    const peer = layers.has('p2p') ? peerIdFromString(layers.get('p2p') ?? '').toString() : undefined
    return { kind: host.name as Address['kind'], host: host.value, port: Number(tcp.value), web, peer }
  } catch {
    return undefined
  }
}

/** A named address at one of its IP addresses. A WebSocket keeps the name, by which a proxy picks its site. */
export function locatedAt(named: Address, { kind, host }: Pick<Address, 'kind' | 'host'>): Address {
  return { ...named, kind, host, web: named.web && { ...named.web, name: named.web.name ?? named.host } }
}

/** The IP addresses of a name. A `family` of 0 is either. */
export type Resolver = (name: string, family: number) => Promise<string[]>

export const systemResolver: Resolver = async (name, family) =>
  (await lookup(name, { family, all: true })).map(({ address }) => address)

/** Names are resolved here, not by libp2p, so that a connection's address says how near the peer is. */
export async function resolveAddress(address: Address, resolver: Resolver): Promise<Address[]> {
  if (!isName(address)) return [address]
  const hosts = new Set(await resolver(address.host, FAMILIES[address.kind]))
  return [...hosts].map((host) => locatedAt(address, { kind: isIP(host) === 6 ? 'ip6' : 'ip4', host }))
}

function badSetting(setting: string, value: string, expected: string): EpistemeError {
  return new EpistemeError('bad_config', `node.${setting}: "${printable(value)}" is not ${expected}.`)
}

export async function listenSetting(texts: readonly string[], resolver: Resolver): Promise<string[]> {
  const listenable = async (text: string): Promise<string> => {
    const address = parseAddress(expandAddress(text))
    const refuse = (advice: string): EpistemeError => badSetting('listen', text, `an address to listen on. ${advice}`)
    if (!address || address.peer) throw refuse('Write it like 0.0.0.0:7471, [::]:7471 or /ip4/127.0.0.1/tcp/7472/ws')
    if (address.web && formatWeb(address.web) !== '/ws') {
      throw refuse('Listen on plain /ws, leave TLS and the path to a proxy, and put its address in node.announce')
    }
    const found = await resolveAddress(address, resolver).catch(() => [])
    const chosen = found.find(({ kind }) => kind === 'ip4') ?? found[0]
    if (!chosen) throw refuse('Its host name is not known. Use an IP address of this machine')
    return formatAddress({ ...chosen, web: address.web })
  }
  return Promise.all(texts.map(listenable))
}

export function dialableSetting(setting: 'peers' | 'announce', texts: readonly string[]): Address[] {
  const addresses = texts.map((text) => {
    const address = parseAddress(expandAddress(text))
    if (address && address.port !== 0) return address
    const example = 'example.org:7471, [::1]:7471, wss://example.org/peers or /ip4/192.0.2.1/tcp/7471/p2p/<peer id>'
    throw badSetting(setting, text, `an address to dial. Write it like ${example}`)
  })
  return [...new Map(addresses.map((address) => [formatAddress(address), address])).values()]
}

export function allowedPeersSetting(texts: readonly string[]): Set<string> {
  const canonical = (text: string): string => {
    try {
      return peerIdFromString(text).toString()
    } catch {
      throw badSetting('allowed_peers', text, "a peer id. `episteme status` shows a node's, which starts with 12D3Koo")
    }
  }
  return new Set(texts.map(canonical))
}
