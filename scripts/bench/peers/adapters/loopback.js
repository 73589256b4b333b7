// Carries the Noise stream of Hypercore's protocol over loopback TCP, in place of Hyperswarm.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'

const HOST = '127.0.0.1'

// Over TCP a replica asks for only 48 blocks at a time unless told otherwise.
export const INFLIGHT_RANGE = [64, 192]

function link(socket, stream) {
  socket.setNoDelay(true)
  // The other replica is killed at the end of a measure.
  for (const end of [socket, stream]) end.on('error', () => socket.destroy())
  stream.pipe(socket).pipe(stream)
}

export async function listen(replica) {
  const server = createServer((socket) => link(socket, replica.replicate(false)))
  await once(server.listen(0, HOST), 'listening')
  return { key: replica.key.toString('hex'), port: server.address().port }
}

export function dial(replica, port) {
  link(connect(port, HOST), replica.replicate(true))
}
