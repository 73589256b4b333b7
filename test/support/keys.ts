import { hash } from 'node:crypto'
import { createCharter } from '../../src/governance/charter.js'
import { signRecord } from '../../src/record/signer.js'
import { nativeSigner } from '../../src/record/sodium.js'

export const seedOf = (name) => hash('sha256', name, 'buffer')

const signers = new Map()

/** The key whose seed is the SHA-256 of `name`, as in the vectors. */
export function signerOf(name) {
  if (!signers.has(name)) signers.set(name, nativeSigner(seedOf(name)))
  return signers.get(name)
}

export const keyOf = (name) => signerOf(name).publicKey

/** A charter whose roles are held by the keys named steward, operator and detector. */
export function testCharter(model, settings = {}) {
  return createCharter({
    name: 'vectors',
    model,
    stewards: [keyOf('steward')],
    operators: [keyOf('operator')],
    automations: [{ name: 'flood-detector', key: keyOf('detector') }],
    ...settings
  })
}

const DEFAULTS = {
  assert: { subject: 's', predicate: 'p' },
  supersede: { type: 'invalidate', reason: 'wrong' },
  protect: { reason: 'dispute' },
  trust: { reason: 'review' },
  lock: { reason: 'dispute' },
  erase: { reason: 'court order' },
  lift: { reason: 'cleared' },
  quarantine: {
    reason: { type: 'safety_violation', policy_version: '1' },
    authority: { type: 'operator' },
    reversible: true
  }
}

let lastTime = 1_700_000_000_000

/** Signs a record as `name`. Each is dated a millisecond after the last, unless `fields` says otherwise. */
export function sign(name, kind, fields = {}) {
  const header = { v: 1, cluster: 'vectors', kind, author: keyOf(name), time: ++lastTime }
  return signRecord({ ...header, ...DEFAULTS[kind], ...fields }, signerOf(name))
}
