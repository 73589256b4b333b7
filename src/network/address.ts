/** The multiaddrs that a node can use: a host, a TCP port and perhaps a peer id. */
import { lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import { peerIdFromString } from '@libp2p/peer-id'
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { EpistemeError } from '../errors.js'
import { printable } from '../text.js'

/** The IP version of each kind of host; 0 is either. */
const FAMILIES = { ip4: 4, ip6: 6, dns: 0, dns4: 4, dns6: 6 } as const
const MOST_ADDRESS_LENGTH = 400

export interface Address {
  readonly kind: keyof typeof FAMILIES
  readonly host: string
  readonly port: number
  readonly peer?: string
}

export function isName(address: Address): boolean {
  return address.kind.startsWith('dns')
}

export function formatAddress({ kind, host, port, peer }: Address): string {
  return `/${kind}/${host}/tcp/${port}${peer === undefined ? '' : `/p2p/${peer}`}`
}

export function parseAddress(text: string): Address | undefined {
  if (text.length > MOST_ADDRESS_LENGTH) return undefined
  try {
    const [host, tcp, p2p, ...rest] = multiaddr(text).getComponents()
    if (!host?.value || !Object.hasOwn(FAMILIES, host.name) || tcp?.name !== 'tcp') return undefined
    if (rest.length > 0 || (p2p && p2p.name !== 'p2p') || !/^\d+$/.test(tcp.value ?? '')) return undefined
    if (host.name.startsWith('ip') && `ip${isIP(host.value)}` !== host.name) return undefined
    const peer = p2p && peerIdFromString(p2p.value ?? '').toString()
    return { kind: host.name as Address['kind'], host: host.value, port: Number(tcp.value), peer }
  } catch {
    return undefined
  }
}

/** Names are resolved here, not by libp2p, so that a connection's address says how near the peer is. */
export async function resolveAddress(address: Address): Promise<Multiaddr[]> {
  if (!isName(address)) return [multiaddr(formatAddress(address))]
  const found = await lookup(address.host, { family: FAMILIES[address.kind], all: true })
  return found.map(({ family, address: host }) =>
    multiaddr(formatAddress({ ...address, kind: family === 6 ? 'ip6' : 'ip4', host }))
  )
}

function badSetting(setting: string, value: string, expected: string): EpistemeError {
  return new EpistemeError('bad_config', `node.${setting}: "${printable(value)}" is not ${expected}.`)
}

export function listenSetting(texts: readonly string[]): string[] {
  return texts.map((text) => {
    const address = parseAddress(text)
    if (address && !isName(address) && !address.peer) return formatAddress(address)
    throw badSetting('listen', text, 'an address to listen on. Write it like /ip4/0.0.0.0/tcp/7471')
  })
}

export function dialableSetting(setting: 'peers' | 'announce', texts: readonly string[]): Address[] {
  return [...new Set(texts)].map((text) => {
    const address = parseAddress(text)
    if (address && address.port !== 0) return address
    const example = '/ip4/192.0.2.1/tcp/7471 or /dns4/example.org/tcp/7471, with or without /p2p/<peer id>'
    throw badSetting(setting, text, `an address to dial. Write it like ${example}`)
  })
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
