/** The handshake's one message, and the list of addresses that peers trade. Both are JSON. */
import { z } from 'zod'
import { type Charter, charterDifferences } from '../governance/charter.js'
import { LIMITS } from '../limits.js'
import { printable } from '../text.js'

export const HELLO_PROTOCOL = '/episteme/hello/1'

const FORMAT = 1

const addressList = z.array(z.string()).max(LIMITS.sharedAddresses)
const formatSchema = z.object({ format: z.int() })
const helloSchema = z.object({
  fingerprint: z.string(),
  charter: z.record(z.string(), z.unknown()).optional(),
  addresses: addressList.optional(),
  instance: z.string().max(64).optional().catch(undefined)
})

export type Greeting =
  | { readonly agreed: true; readonly addresses: string[] | undefined; readonly instance: string | undefined }
  | { readonly agreed: false; readonly problem: string }

export function encodeJson(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value))
}

function decodeJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString())
  } catch {
    return undefined
  }
}

export function decodeAddresses(bytes: Buffer): string[] {
  return addressList.safeParse(decodeJson(bytes)).data ?? []
}

/** `addresses` is left out by a node that does not want to be passed on. `instance` is new at each start. */
export function encodeHello(charter: Charter, addresses: readonly string[] | undefined, instance?: string): Uint8Array {
  const essentials = { format: FORMAT, fingerprint: charter.fingerprint, addresses, instance }
  const whole = encodeJson({ ...essentials, charter: charter.summary })
  return whole.length <= LIMITS.handshakeBytes ? whole : encodeJson(essentials)
}

function differencesFrom(charter: Charter, theirs: Record<string, unknown> | undefined): string[] {
  try {
    return theirs ? charterDifferences(charter.summary, theirs) : []
  } catch {
    // Nested too deeply to print.
    return []
  }
}

/** The fingerprint decides. The summary only serves to say what differs. */
export function judgeHello(charter: Charter, bytes: Buffer): Greeting {
  const refuse = (problem: string): Greeting => ({ agreed: false, problem: printable(problem) })
  const json = decodeJson(bytes)
  const format = formatSchema.safeParse(json).data?.format
  if (format !== undefined && format !== FORMAT) {
    return refuse(`The record format is ${FORMAT} here and ${format} there. Upgrade the older node.`)
  }
  const hello = helloSchema.safeParse(json).data
  if (format === undefined || !hello) return refuse('Its handshake is not that of an Episteme node.')
  if (hello.fingerprint === charter.fingerprint)
    return { agreed: true, addresses: hello.addresses, instance: hello.instance }
  const differences = differencesFrom(charter, hello.charter).join('; ') || 'their fingerprints are not the same'
  return refuse(`The charters differ: ${differences}. Give both nodes the same [cluster] settings.`)
}
