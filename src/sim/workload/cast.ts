/** The keys and the charter of a simulated cluster. Anyone can derive these keys: they are for simulations only. */
import { hash } from 'node:crypto'
import { type Charter, type CharterSettings, createCharter } from '../../governance/charter.js'
import type { Signer } from '../../record/signer.js'
import { nativeSigner } from '../../record/sodium.js'

export const STEWARDS = ['steward-1', 'steward-2']
export const OPERATORS = ['operator-1', 'operator-2']
export const DETECTOR = 'flood-detector'

type Rules = Omit<CharterSettings, 'name' | 'stewards' | 'operators' | 'automations'>

export function seedOf(name: string): Buffer {
  return hash('sha256', `episteme simulation: ${name}`, 'buffer')
}

export function signerNamed(name: string): Signer {
  return nativeSigner(seedOf(name))
}

export function simulatedCharter(rules: Rules): Charter {
  const keyOf = (name: string): string => signerNamed(name).publicKey
  return createCharter({
    name: 'simulation',
    stewards: rules.model === 'commons' ? STEWARDS.map(keyOf) : [],
    operators: OPERATORS.map(keyOf),
    automations: [{ name: DETECTOR, key: keyOf(DETECTOR) }],
    ...rules
  })
}
