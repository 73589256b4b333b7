/** Which addresses a peer may send us to. It must not reach, through us, what it could not reach itself. */
import { BlockList, isIPv6, SocketAddress } from 'node:net'
import { type Address, isName } from './address.js'

const SCOPE = { nowhere: 0, machine: 1, site: 2, internet: 3 } as const

/** Stands for the host of a peer that came through a proxy. Such a peer counts as being on the internet. */
export const UNKNOWN_HOST = '0.0.0.0'

function subnets(list: string): BlockList {
  const blocks = new BlockList()
  for (const subnet of list.split(' ')) {
    const [network = '', bits] = subnet.split('/')
    blocks.addSubnet(network, Number(bits), isIPv6(network) ? 'ipv6' : 'ipv4')
  }
  return blocks
}

// Unspecified, link-local, multicast and reserved addresses, and the cloud metadata services outside those.
const NOWHERE_V4 = subnets('0.0.0.0/8 169.254.0.0/16 192.0.0.0/24 224.0.0.0/3 100.100.100.200/32 168.63.129.16/32')
const NOWHERE_V6 = subnets('2002::/16 fd00:ec2::/32')
const MACHINE = subnets('127.0.0.0/8 ::1/128')
const SITE = subnets('10.0.0.0/8 100.64.0.0/10 172.16.0.0/12 192.168.0.0/16 198.18.0.0/15 fc00::/7')
const INTERNET_V6 = subnets('2000::/3')

/** A BlockList matches an IPv4 address written as IPv6 against its IPv4 subnets. */
function scopeOf(address: Address): number {
  // A name may resolve to anything.
  if (isName(address)) return SCOPE.nowhere
  const host = new SocketAddress({ address: address.host, family: address.kind === 'ip6' ? 'ipv6' : 'ipv4' })
  const within = (blocks: BlockList): boolean => blocks.check(host)
  if (within(NOWHERE_V4) || within(NOWHERE_V6)) return SCOPE.nowhere
  if (within(MACHINE)) return SCOPE.machine
  if (within(SITE)) return SCOPE.site
  return address.kind === 'ip4' || within(INTERNET_V6) ? SCOPE.internet : SCOPE.nowhere
}

export function isPublic(address: Address): boolean {
  return scopeOf(address) === SCOPE.internet
}

/** Whether `address` reaches at least as far as the peer at `peerAddress` is from us. */
export function isWithinReach(address: Address, peerAddress: Address | undefined): boolean {
  const peerScope = (peerAddress && scopeOf(peerAddress)) || SCOPE.internet
  return address.port !== 0 && scopeOf(address) >= peerScope
}

/** The addresses that others can dial, those that reach furthest first. */
export function widestFirst(addresses: readonly Address[]): Address[] {
  return addresses.filter((address) => scopeOf(address) !== SCOPE.nowhere).sort((a, b) => scopeOf(b) - scopeOf(a))
}
