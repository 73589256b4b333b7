/**
 * A failure that a user can act on. `code` is stable, for programs; the message names the cause and the way out,
 * and is shown without a stack trace.
 */
export class EpistemeError extends Error {
  override readonly name: string = 'EpistemeError'

  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions
  ) {
    super(message, options)
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The `code` of a system or library error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return typeof error === 'object' && error !== null && 'code' in error ? String(error.code) : undefined
}
