/** What a second machine needs: the charter, and where to find a node. All of it is public. */
import { existsSync } from 'node:fs'
import { deflateSync, inflateSync } from 'node:zlib'
import { z } from 'zod'
import { replies } from '../../contract/replies.js'
import { EpistemeError } from '../../errors.js'
import { readTextFile } from '../../files.js'
import { type Charter, charterFromSummary } from '../../governance/charter.js'

const PREFIX = 'episteme1-'
const MOST_BYTES = 256 * 1024 * 1024

const invitationSchema = replies.carriedOver.extend({
  charter: replies.governance.partial({ edition: true, writers: true, default_lens: true, erasure: true }),
  peers: z.array(z.string()),
  web_peers: z.array(z.string()).optional()
})

const isWebSocket = (address: string): boolean => /\/tcp\/\d+\/(.+\/)?wss?(\/|$)/.test(address)

/**
 * A node that predates WebSocket peers won't start with one among its `peers`, so they go in a field that it skips.
 * If there is no other address they stay, as that refusal is better than a node that runs alone.
 */
export function encodeInvitation(invitation: z.infer<typeof invitationSchema>): string {
  const plain = invitation.peers.filter((address) => !isWebSocket(address))
  const web = invitation.peers.filter(isWebSocket)
  const apart = plain.length > 0 && web.length > 0 && { peers: plain, web_peers: web }
  return PREFIX + deflateSync(JSON.stringify({ ...invitation, ...apart })).toString('base64url')
}

/** Takes the invitation itself, or the path of a file that holds it. */
export function decodeInvitation(given: string): { charter: Charter; peers: string[] } {
  const text = (existsSync(given) ? readTextFile(given, 'invitation') : given).replace(/\s/g, '')
  try {
    const json = inflateSync(Buffer.from(text.slice(PREFIX.length), 'base64url'), { maxOutputLength: MOST_BYTES })
    const {
      charter: stated,
      outcomes,
      peers,
      web_peers: web = []
    } = invitationSchema.parse(JSON.parse(json.toString()))
    const charter = charterFromSummary(stated, new Map(Object.entries(outcomes)))
    if (text.startsWith(PREFIX) && charter.fingerprint === stated.fingerprint)
      return { charter, peers: [...peers, ...web] }
  } catch {
    // Every way of being damaged has the same remedy.
  }
  throw new EpistemeError(
    'usage',
    `That is not a whole invitation. Copy all that "episteme invite" prints, from ${PREFIX} on.`
  )
}
