import { once } from 'node:events'
import type { AbortOptions } from '@libp2p/interface'
import { AbstractMultiaddrConnection, type AbstractMultiaddrConnectionInit, type SendResult } from '@libp2p/utils'
import type { WebSocket } from 'ws'
import { LIMITS } from '../limits.js'

/** A message is heard only once it is whole, so a long one would look like silence on a slow link. */
const SENT_MESSAGE_BYTES = 16 * 1024
const HIGH_WATER_BYTES = 256 * 1024

export const SOCKET_OPTIONS = { maxPayload: LIMITS.webSocketMessageBytes, perMessageDeflate: false }

/** A WebSocket as the stream of bytes that libp2p upgrades. */
export class WebSocketConnection extends AbstractMultiaddrConnection {
  private full = false

  constructor(
    private readonly socket: WebSocket,
    init: AbstractMultiaddrConnectionInit
  ) {
    super(init)
    socket.on('message', (data: Buffer) => this.onData(data))
    socket.on('error', (error: Error) => this.abort(error))
    socket.on('close', () => this.onTransportClosed())
  }

  sendData(data: Parameters<AbstractMultiaddrConnection['sendData']>[0]): SendResult {
    const bytes = data.subarray()
    for (let at = 0; at < bytes.length; at += SENT_MESSAGE_BYTES) {
      this.socket.send(bytes.subarray(at, at + SENT_MESSAGE_BYTES), () => this.onSent())
    }
    this.full = this.socket.bufferedAmount >= HIGH_WATER_BYTES
    return { sentBytes: bytes.length, canSendMore: !this.full }
  }

  async sendClose(options?: AbortOptions): Promise<void> {
    const closed = once(this.socket, 'close', options)
    this.socket.close()
    await closed.finally(() => this.socket.terminate())
  }

  sendReset(): void {
    this.socket.terminate()
  }

  sendPause(): void {
    this.socket.pause()
  }

  sendResume(): void {
    this.socket.resume()
  }

  private onSent(): void {
    if (!this.full || this.socket.bufferedAmount >= HIGH_WATER_BYTES) return
    this.full = false
    this.safeDispatchEvent('drain')
  }
}
