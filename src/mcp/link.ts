/** The way to the node, which may stop, restart or move between one call and the next. */
import { Client } from '../client/client.js'
import type { ConnectionOptions } from '../client/connection.js'
import { Reader } from '../client/reader.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import type { Signer } from '../record/signer.js'

/** Two tries must fit in the minute that hosts give a call. */
const SILENCE_MS = 20_000

const isGone = (error: unknown): boolean => ['unreachable', 'stopped'].includes(codeOf(error) ?? '')
/** A write takes several requests, and such a failure may be that of a later one. */
const leavesDoubt = (error: unknown): boolean =>
  isGone(error) || ['damaged', 'storage_failed', 'too_fast', 'internal'].includes(codeOf(error) ?? '')

export class NodeLink {
  private located: Promise<ConnectionOptions> | undefined

  constructor(
    private readonly find: () => Promise<ConnectionOptions>,
    readonly signer: Signer | undefined
  ) {}

  /** Calls that come at once share one search. */
  locate(): Promise<ConnectionOptions> {
    return (this.located ??= this.find().then(
      (options) => ({ ...options, timeoutMs: SILENCE_MS }),
      (cause: unknown) => {
        this.located = undefined
        throw new EpistemeError('unreachable', messageOf(cause), { cause })
      }
    ))
  }

  read<Result>(act: (reader: Reader) => Promise<Result>): Promise<Result> {
    return this.repeatable((options) => act(new Reader(options)))
  }

  /** A write is never repeated, as it may have gone in. So a read first makes sure of the node, and of its cluster. */
  async write<Result>(act: (client: Client) => Promise<Result>): Promise<Result> {
    const client = await this.repeatable(async (options) => {
      const { name, erasure = 'off' } = await new Reader(options).governance()
      return new Client({ ...options, cluster: name, salt: erasure !== 'off', signer: this.signer })
    })
    return act(client).catch((cause: unknown) => {
      throw leavesDoubt(cause) ? new EpistemeError('unconfirmed', messageOf(cause), { cause }) : cause
    })
  }

  private async repeatable<Result>(act: (options: ConnectionOptions) => Promise<Result>): Promise<Result> {
    const located = this.locate()
    const options = await located
    try {
      return await act(options)
    } catch (error) {
      // A token file may have been renewed.
      if (!isGone(error) && codeOf(error) !== 'bad_token') throw error
      if (this.located === located) this.located = undefined
      return act(await this.locate())
    }
  }
}
