import '../../src/polyfill.js'
import { multiaddrConnectionPair } from '@libp2p/utils'
import { expect, test } from 'vitest'
import { boundedYamux } from '../../src/network/muxer.js'

test('a stream that is opened as its connection closes fails, and the process goes on', async () => {
  const [connection] = multiaddrConnectionPair()
  const opening = boundedYamux().createStreamMuxer(connection).createStream()
  const closing = connection.close()
  expect((await opening).status).toBe('aborted')
  await closing
})
