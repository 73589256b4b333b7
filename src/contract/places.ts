/** The explorer's addresses. They lie in the fragment, so they work under any path that a proxy gives the node. */

const FIELDS = [
  ...['subject', 'predicate', 'prefix', 'ref', 'q', 'id', 'key', 'type', 'cursor'],
  ...['lens', 'known_at', 'as_of']
] as const

/** A view, and what it shows. The node checks the fields, as they are passed on to it. */
export type Place = { readonly view: string } & { readonly [Field in (typeof FIELDS)[number]]?: string }

export function addressOf(place: Place): string {
  const fields = FIELDS.flatMap((name): [string, string][] => (place[name] ? [[name, place[name]]] : []))
  const query = String(new URLSearchParams(fields)).replace(/%2F|%3A/g, decodeURIComponent)
  return `#/${place.view}${query && '?'}${query}`
}

export function placeAt(address: string): Place {
  const [, view = '', query] = /^#?\/?([^?]*)\??(.*)/s.exec(address) ?? []
  const given = new URLSearchParams(query)
  return { view, ...Object.fromEntries(FIELDS.map((name) => [name, given.get(name) || undefined])) }
}
