/** libp2p calls `Promise.withResolvers`, which Node 20 lacks. Import this before anything of libp2p. */

function withResolvers<T>(): PromiseWithResolvers<T> {
  const resolvers: Partial<PromiseWithResolvers<T>> = {}
  resolvers.promise = new Promise<T>((resolve, reject) => Object.assign(resolvers, { resolve, reject }))
  return resolvers as PromiseWithResolvers<T>
}

if (!Object.hasOwn(Promise, 'withResolvers')) {
  Object.defineProperty(Promise, 'withResolvers', { value: withResolvers, writable: true, configurable: true })
}
