/**
 * Noise, and what must happen straight after it. libp2p drops a connection to its own peer id, whether that is this
 * node or a twin: another node with a copy of its key. So the dialler first sends a token, and sees if it arrives here.
 */
import { randomBytes } from 'node:crypto'
import { noise, type NoiseComponents } from '@chainsafe/libp2p-noise'
import type { AbortOptions, ConnectionEncrypter, MessageStream } from '@libp2p/interface'
import { byteStream } from '@libp2p/utils'
import { countTraffic } from './traffic.js'

const TOKEN_BYTES = 16

/** libp2p keeps only the message of an encrypter's error. */
export const REACHED = { self: 'The address leads to this node.', twin: 'The address leads to a twin.' } as const

const ignore = (): null => null

/** `onTwin` is called when a twin has dialled this node. */
export function encrypter(onTwin: () => void): (components: NoiseComponents) => ConnectionEncrypter {
  /** The tokens of dials under way, and whether each has come back. */
  const tokens = new Map<string, boolean>()

  async function sendToken(connection: MessageStream, options?: AbortOptions): Promise<never> {
    const token = randomBytes(TOKEN_BYTES)
    const key = token.toString('hex')
    const bytes = byteStream(connection)
    tokens.set(key, false)
    // The other side closes the connection once it has read the token.
    await Promise.all([bytes.write(token, options).catch(ignore), bytes.read(options).catch(ignore)])
    const cameBack = tokens.get(key)
    tokens.delete(key)
    options?.signal?.throwIfAborted()
    throw new Error(cameBack ? REACHED.self : REACHED.twin)
  }

  async function takeToken(connection: MessageStream, options?: AbortOptions): Promise<never> {
    const token = await byteStream(connection).read({ signal: options?.signal, bytes: TOKEN_BYTES }).catch(ignore)
    const key = token && Buffer.from(token.subarray()).toString('hex')
    if (key && tokens.has(key)) tokens.set(key, true)
    // An older twin sends no token.
    else if (key || (tokens.size === 0 && !options?.signal?.aborted)) onTwin()
    throw new Error('The peer has the peer id of this node.')
  }

  return (components) => {
    const inner = noise()(components)
    const secure =
      (side: 'secureInbound' | 'secureOutbound', withOwnId: typeof sendToken): ConnectionEncrypter[typeof side] =>
      async (raw, options) => {
        const secured = await inner[side](raw, options)
        if (secured.remotePeer.equals(components.peerId)) await withOwnId(secured.connection, options)
        countTraffic(raw)
        return secured
      }
    return {
      protocol: inner.protocol,
      secureInbound: secure('secureInbound', takeToken),
      secureOutbound: secure('secureOutbound', sendToken)
    }
  }
}
