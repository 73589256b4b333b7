import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { userInfo } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { writeCertificate } from '../support/certificate.js'
import { tempFolder } from '../support/folders.js'

const SAMPLE = join(import.meta.dirname, '../../config/nginx.conf')

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

const accepts = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(!!socket.destroy())).on('error', () => resolve(false))
  })

/** Runs nginx with this `server` block, and with every file of its own in a temporary folder. */
async function run(port, server) {
  const prefix = tempFolder()
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`)
  const user = process.getuid() === 0 ? `user ${userInfo().username};` : ''
  const main = `${user} daemon off; pid nginx.pid; error_log stderr; events {}`
  writeFileSync(join(prefix, 'nginx.conf'), `${main}\nhttp { access_log off; ${temporary.join(' ')}\n${server}\n}`)
  const nginx = spawn('nginx', ['-p', prefix, '-c', 'nginx.conf', '-e', 'stderr'], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` }
  })
  await once(nginx, 'spawn').catch((cause) => {
    throw new Error('These tests need nginx. On Debian: apt-get install nginx-light', { cause })
  })
  let log = ''
  nginx.stderr.on('data', (text) => (log += text))
  const closed = once(nginx, 'close')
  onTestFinished(() => (nginx.kill(), closed))
  await expect.poll(async () => (await accepts(port)) || log).toBe(true)
}

/** nginx with no setting but those that a WebSocket can't do without, and any in `more`. */
export async function withDefaults({ apiPort, peerPort }, more = '') {
  const port = await freePort()
  const upgrade = 'proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade;'
  const peers = `location /peers { proxy_pass http://127.0.0.1:${peerPort}; ${upgrade} }`
  await run(
    port,
    `server { listen 127.0.0.1:${port}; ${more} ${peers} location / { proxy_pass http://127.0.0.1:${apiPort}; } }`
  )
  return { api: `http://127.0.0.1:${port}`, peers: `ws://127.0.0.1:${port}/peers` }
}

/** The sample file, with only its ports and its certificate's folder changed. */
export async function withSample({ apiPort, peerPort }) {
  const [port, folder] = [await freePort(), tempFolder()]
  const { pem, files } = writeCertificate(folder)
  const sample = readFileSync(SAMPLE, 'utf8')
    .replace('listen 443 ', `listen 127.0.0.1:${port} `)
    .replace(':7470;', `:${apiPort};`)
    .replace(':7472;', `:${peerPort};`)
    .replaceAll('/etc/ssl/episteme', folder)
  expect(sample, 'it must stay on loopback, and on ports of this test').not.toMatch(/listen (?!127\.0\.0\.1:)|:747\d;/)
  await run(port, sample)
  return { api: `https://127.0.0.1:${port}`, peers: `wss://127.0.0.1:${port}/peers`, ca: pem, caFile: files.cert_file }
}
