import { codeOf } from '../errors.js'

/** What `read` gives, or `otherwise` if it meets damage, which the store reports and repairs by itself. */
export function unlessDamaged<T>(read: () => T, otherwise: () => T): T {
  try {
    return read()
  } catch (error) {
    if (codeOf(error) === 'damaged') return otherwise()
    throw error
  }
}
