import { vi } from 'vitest'
import { Replica } from '../../src/replica.js'

/** Puts `replacement` in the place of a method, and hands it the real one. */
export function replace(owner, name, replacement) {
  const real = owner[name]
  vi.spyOn(owner, name).mockImplementation(function (...parameters) {
    return replacement.call(this, real.bind(this), ...parameters)
  })
}

export const withParts = (change) => replace(Replica, 'open', (open, parts) => open({ ...parts, ...change(parts) }))
