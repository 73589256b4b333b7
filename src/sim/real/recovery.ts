/** Sees a real node through its first start on a damaged folder. */
import type { Reader } from '../../client/reader.js'
import { codeOf } from '../../errors.js'
import type { Acknowledgement } from '../checks.js'
import type { DamageKind } from '../scenario/schema.js'
import { observeByHttp } from './readings.js'
import type { Stage } from './stage.js'

const POLL_MS = 100
/** If no peer has refilled a node by this long after the last fault, none can. */
const OPERATOR_WAIT_MS = 15_000

interface Recovering {
  readonly stage: Stage
  readonly node: number
  readonly reader: Reader
  readonly harms: ReadonlySet<DamageKind>
  readonly promised: ReadonlyMap<string, Acknowledgement>
  readonly plugIn: () => void
}

export const hasHarmed = (harms: ReadonlySet<DamageKind>, part: string): boolean =>
  [...harms].some((kind) => kind.startsWith(part))

/** Resolves once the node is whole, to the promises that it has lost for good. */
export async function recover({ stage, node, reader, harms, promised, plugIn }: Recovering): Promise<string[]> {
  const observer = observeByHttp(node, reader)
  const [journal, local, index] = ['journal', 'local', 'index'].map((part) => hasHarmed(harms, part))
  // Without its index, a node can't tell a journal that is cut from one that ended there.
  const owed = [...promised].filter(([, outcome]) => (outcome === 'pending' ? !journal && !local : !journal || !index))
  const checkOwed = (): Promise<void> =>
    stage.checks.checkKept(observer, new Map(owed)).catch((error: unknown) => {
      if (codeOf(error) !== 'damaged') throw error
    })
  await checkOwed()
  await reader.verify()
  await checkOwed()

  const { damage } = await reader.status()
  if (damage && !journal) stage.checks.fail('durable', { node, message: damage.message })
  plugIn()
  const acceptAtMs = Math.max(stage.nowMs, stage.plan.endMs) + OPERATOR_WAIT_MS
  while ((await reader.status()).damage) {
    if (stage.nowMs < acceptAtMs) await stage.sleep(POLL_MS)
    else await reader.verify({ accept_loss: true })
  }
  const states = await observer.states([...promised.keys()])
  return [...promised]
    .filter(([, outcome], at) => !states[at] || (outcome === 'admitted' && states[at].status === 'pending'))
    .map(([id]) => id)
}
