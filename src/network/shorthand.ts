/** Addresses for those who have never met a multiaddr. This loads no libp2p, so the CLI can use it. */
import { isIP } from 'node:net'

const HOST = String.raw`(?:\[([\da-f:.]+)\]|([\w.-]+))`
const HOST_AND_PORT = new RegExp(String.raw`^${HOST}:(\d+)$`, 'i')
const WEB_URL = new RegExp(String.raw`^ws(s?)://${HOST}(?::(\d+))?(?:/([^?#\s]*))?$`, 'i')

function hostAndPort(host: string, port: string): string {
  // Digits and dots are a mistyped IP address rather than a name.
  const kind = host.includes(':') ? 'ip6' : isIP(host) || /^[\d.]+$/.test(host) ? 'ip4' : 'dns'
  return `/${kind}/${host}/tcp/${port}`
}

/** Turns `host:port`, `[::1]:7471` or `wss://host/path` into a multiaddr. Anything else comes back as it is. */
export function expandAddress(text: string): string {
  const plain = HOST_AND_PORT.exec(text)
  if (plain) return hostAndPort(plain[1] ?? plain[2] ?? '', plain[3] ?? '')
  const url = WEB_URL.exec(text)
  if (!url) return text
  const [, tls, ip6, host, port = tls ? '443' : '80', path] = url
  const web = `${tls ? '/tls' : ''}/ws${path ? `/http-path/${encodeURIComponent(path)}` : ''}`
  return hostAndPort(ip6 ?? host ?? '', port) + web
}
