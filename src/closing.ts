/** In place of `await using`, which Node 20 lacks. */

interface Closable {
  close(): Promise<void> | void
}

export async function using<R extends Closable, T>(resource: R, use: (resource: R) => T | Promise<T>): Promise<T> {
  try {
    return await use(resource)
  } finally {
    await resource.close()
  }
}

/** For a resource that is handed on if `setUp` succeeds. */
export async function closedOnFailure<T>(resource: Closable, setUp: () => Promise<T>): Promise<T> {
  return setUp().catch((error: unknown) => using(resource, () => Promise.reject(error as Error)))
}
