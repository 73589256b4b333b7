/** Yamux, with its buffers bounded. */
import { yamux } from '@chainsafe/libp2p-yamux'
import type { Stream, StreamMuxer, StreamMuxerFactory } from '@libp2p/interface'
import { LIMITS } from '../limits.js'

interface Yamux extends StreamMuxer {
  onCreateStream(options: unknown): Stream & { sendWindowUpdate(): void }
}

/**
 * Yamux sends a new stream's first frame from a microtask. If the connection has begun to close, that throws where
 * nothing can catch it, and ends the process.
 */
function guardOpening(muxer: Yamux): StreamMuxer {
  const create = muxer.onCreateStream.bind(muxer)
  muxer.onCreateStream = (options) => {
    const stream = create(options)
    const send = stream.sendWindowUpdate.bind(stream)
    stream.sendWindowUpdate = () => {
      try {
        send()
      } catch (error) {
        stream.abort(error as Error)
      }
    }
    return stream
  }
  return muxer
}

export function boundedYamux(): StreamMuxerFactory {
  const factory = yamux({
    maxInboundStreams: LIMITS.connectionStreams,
    maxOutboundStreams: LIMITS.connectionStreams,
    streamOptions: { maxReadBufferLength: LIMITS.streamReadBufferBytes, maxStreamWindowSize: LIMITS.streamWindowBytes }
  })()
  return {
    protocol: factory.protocol,
    createStreamMuxer(connection) {
      // A peer that opens its windows wide and never reads would otherwise fill this without end.
      connection.maxWriteBufferLength = LIMITS.connectionSendBufferBytes
      return guardOpening(factory.createStreamMuxer(connection))
    }
  }
}
