/** What a second machine needs: the charter, and where to find a node. All of it is public. */
import { existsSync } from 'node:fs'
import { deflateSync, inflateSync } from 'node:zlib'
import { z } from 'zod'
import { replies } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { readTextFile } from '../files.js'
import { type Charter, charterFromSummary } from '../governance/charter.js'

const PREFIX = 'episteme1-'
const MOST_BYTES = 256 * 1024 * 1024

const invitationSchema = replies.carriedOver.extend({ charter: replies.governance, peers: z.array(z.string()) })

export function encodeInvitation(invitation: z.infer<typeof invitationSchema>): string {
  return PREFIX + deflateSync(JSON.stringify(invitation)).toString('base64url')
}

/** Takes the invitation itself, or the path of a file that holds it. */
export function decodeInvitation(given: string): { charter: Charter; peers: string[] } {
  const text = (existsSync(given) ? readTextFile(given, 'invitation') : given).replace(/\s/g, '')
  try {
    const json = inflateSync(Buffer.from(text.slice(PREFIX.length), 'base64url'), { maxOutputLength: MOST_BYTES })
    const { charter: stated, outcomes, peers } = invitationSchema.parse(JSON.parse(json.toString()))
    const charter = charterFromSummary(stated, new Map(Object.entries(outcomes)))
    if (text.startsWith(PREFIX) && charter.fingerprint === stated.fingerprint) return { charter, peers }
  } catch {
    // Every way of being damaged has the same remedy.
  }
  throw new EpistemeError(
    'usage',
    `That is not a whole invitation. Copy all that "episteme invite" prints, from ${PREFIX} on.`
  )
}
