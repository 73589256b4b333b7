/** One fact with so many claims, and so long a history, that the store keeps them in pages. */
import type { Protection } from '../../record/schema.js'
import { OPERATORS, STEWARDS } from './cast.js'
import { writeErasure } from './erasure-stories.js'
import type { Authored, History } from './history.js'
import { LOCK_LEVELS, RANKS } from './random-records.js'

const CLAIMS = { least: 40, most: 300 }
const KEYS = 6
const PROTECTIONS: Protection[] = [{ level: 'open' }, { level: 'author_only' }, { level: 'fully_protected' }]
const WEIGHTS = { claim: 60, endorse: 10, withdraw: 2, supersede: 12, protect: 3, epoch: 3, quarantine: 4, lift: 2 }
const EDITION_2_WEIGHTS = { ...WEIGHTS, trust: 4, lock: 2 }
const ERASURE_WEIGHTS = { ...EDITION_2_WEIGHTS, erase: 8 }

export function writeCrowd(history: History, subject: string): void {
  const { dice } = history
  const keys = Array.from({ length: KEYS }, (_, index) => `${subject}/member-${index + 1}`)
  const [claims, endorsements, epochs, quarantines]: [Authored[], Authored[], Authored[], Authored[]] = [[], [], [], []]
  const latestProtect = new Map<string, string>()
  const latestTrust = new Map<string, string>()
  let latestLock: string | undefined
  const reason = 'crowded'

  /** Often the very time of an earlier claim, so that ties fall on the edges of pages. */
  const time = (): number => (dice.chance(0.4) ? dice.pickIfAny(claims)?.body.time : undefined) ?? history.now
  /** Often among the latest, which are the likely winners. */
  const someClaim = (): Authored => dice.pick(dice.chance(0.5) ? claims.slice(-3) : claims)
  const someClaims = (): string[] => claims.filter((_, at) => at === 0 || dice.chance(0.6)).map(({ id }) => id)

  const steps: Record<keyof typeof ERASURE_WEIGHTS, () => unknown> = {
    claim: () => {
      const epoch = dice.chance(0.3) ? dice.pickIfAny(epochs)?.id : undefined
      const fields = { subject, predicate: 'size', object: dice.between(1, 50), epoch, time: time() }
      claims.push(history.write(dice.pick(keys), 'assert', fields))
    },
    endorse: () =>
      endorsements.push(history.write(dice.pick(keys), 'endorse', { target: someClaim().id, time: time() })),
    withdraw: () => {
      const endorsement = dice.pickIfAny(endorsements)
      if (endorsement) history.write(endorsement.by, 'withdraw', { target: endorsement.id })
    },
    supersede: () => {
      const ofEpoch = epochs.length > 0 && dice.chance(0.15)
      const target = ofEpoch ? dice.pick(epochs) : someClaim()
      const type = dice.pick(['invalidate', 'temporal', 'refinement'] as const)
      const replacement = type === 'refinement' || dice.chance(0.3) ? dice.pick(ofEpoch ? epochs : claims) : undefined
      history.write(dice.chance(0.7) ? target.by : dice.pick(keys), 'supersede', {
        ...{ target: target.id, type, reason, replacement: replacement?.id, time: time() },
        under_protect: dice.chance(0.7) ? latestProtect.get(target.id) : undefined
      })
    },
    protect: () => {
      if (history.charter.model !== 'commons') return
      const target = someClaim().id
      const fields = { target, protection: dice.pick(PROTECTIONS), reason, after: latestProtect.get(target) }
      latestProtect.set(target, history.write(dice.pick(STEWARDS), 'protect', fields).id)
    },
    epoch: () => epochs.push(history.write(dice.pick(keys), 'epoch', { name: `edition ${epochs.length + 1}` })),
    quarantine: () => {
      const target = dice.chance(0.7) ? someClaim() : dice.pick([...claims.slice(-1), ...endorsements, ...epochs])
      const quarantine = history.write(dice.pick(OPERATORS), 'quarantine', {
        ...(dice.chance(0.2) ? { key: history.keyOf(dice.pick(keys)) } : { target: target.id }),
        ...{ reason: { type: 'safety_violation', policy_version: '1' }, authority: { type: 'operator' } },
        reversible: true
      })
      quarantines.push(quarantine)
    },
    lift: () => {
      const quarantine = dice.pickIfAny(quarantines)?.id
      if (quarantine) history.write(dice.pick(OPERATORS), 'lift', { quarantine, reason })
    },
    trust: () => {
      const agent = history.keyOf(dice.pick(keys))
      const fields = { agent, rank: dice.pick(RANKS), reason, after: latestTrust.get(agent), spares: someClaims() }
      latestTrust.set(agent, history.write(dice.pick(OPERATORS), 'trust', fields).id)
    },
    lock: () => {
      if (history.charter.model !== 'commons') return
      const fields = { subject, protection: dice.pick(LOCK_LEVELS), reason, after: latestLock, spares: someClaims() }
      latestLock = history.write(dice.pick(STEWARDS), 'lock', fields).id
    },
    erase: () => {
      // The first claim gives a fact its place in the indexes.
      const first = claims.slice(0, 2)
      writeErasure(history, (dice.chance(0.5) ? someClaim() : dice.pick([...first, ...endorsements, ...epochs])).id)
    }
  }

  const { edition, erasure } = history.charter
  const weights: Partial<typeof ERASURE_WEIGHTS> =
    erasure !== 'off' ? ERASURE_WEIGHTS : edition === 2 ? EDITION_2_WEIGHTS : WEIGHTS
  steps.claim()
  for (const count = dice.between(CLAIMS.least, CLAIMS.most); claims.length < count;) steps[dice.weighted(weights)]()
}
