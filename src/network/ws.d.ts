/** The part of the `ws` package that is used here. */
declare module 'ws' {
  import type { EventEmitter } from 'node:events'
  import type { IncomingMessage } from 'node:http'
  import type { Duplex } from 'node:stream'
  import type { RequestOptions } from 'node:https'

  interface Options {
    maxPayload: number
    perMessageDeflate: boolean
  }

  export class WebSocket extends EventEmitter {
    constructor(url: string, options: Options & RequestOptions)
    readonly bufferedAmount: number
    send(data: Uint8Array, onSent: () => void): void
    pause(): void
    resume(): void
    close(): void
    terminate(): void
  }

  export class WebSocketServer {
    constructor(options: Options & { noServer: true; clientTracking: boolean })
    handleUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer, onOpen: (socket: WebSocket) => void): void
  }
}
