/** Serves the explorer. Its files hold no data, so they need no token. */
import { hash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import type { FastifyInstance } from 'fastify'
import { codeOf, EpistemeError } from '../errors.js'

/** The same from src/ and from dist/. */
const FOLDER = new URL('../../dist/explorer/', import.meta.url)

const FILES = [
  { url: '/', name: 'index.html', type: 'text/html' },
  { url: '/explorer/main.js', name: 'main.js', type: 'text/javascript' },
  { url: '/explorer/style.css', name: 'style.css', type: 'text/css' },
  { url: '/explorer/icon.svg', name: 'icon.svg', type: 'image/svg+xml' }
]

const POLICY = [
  ...['script-src', 'style-src', 'img-src', 'connect-src'].map((use) => `${use} 'self'`),
  ...['default-src', 'base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map((use) => `${use} 'none'`),
  // With no policy to make such types, the browser refuses every string that would be parsed as HTML.
  "require-trusted-types-for 'script'"
]

const HEADERS = {
  'content-security-policy': POLICY.join('; '),
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  // Asked for again each time, so that a page never outlives an upgrade of its node.
  'cache-control': 'no-cache',
  vary: 'accept-encoding'
}

async function load(name: string): Promise<{ plain: Buffer; zipped: Buffer; tag: string }> {
  const plain = await readFile(new URL(name, FOLDER)).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error
    throw new EpistemeError('not_found', "The explorer's files are missing. Install again, or run: npm run build")
  })
  return { plain, zipped: await promisify(gzip)(plain), tag: `W/"${hash('sha256', plain, 'base64url')}"` }
}

export function serveExplorer(app: FastifyInstance): void {
  for (const { url, name, type } of FILES) {
    let file: Awaited<ReturnType<typeof load>> | undefined
    app.route({
      method: ['GET', 'HEAD'],
      url,
      async handler({ headers }, reply) {
        const { plain, zipped, tag } = (file ??= await load(name))
        void reply.headers({ ...HEADERS, etag: tag })
        if (headers['if-none-match'] === tag) return reply.code(304).send()
        void reply.type(`${type}; charset=utf-8`)
        const takesGzip = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(String(headers['accept-encoding']))
        return takesGzip ? reply.header('content-encoding', 'gzip').send(zipped) : reply.send(plain)
      }
    })
  }
}
