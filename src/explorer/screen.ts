/** What a view is, and what it is given. */
import { type ComponentChild, createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { Reader } from '../client/reader.js'
import type { Place } from '../contract/places.js'
import type { Reply } from '../contract/replies.js'
import type { Directory } from './directory.js'

export interface Screen {
  readonly title: string
  readonly body: ComponentChild
  /** It can change while the node's records do not, so it is read again at each look. */
  readonly restless?: boolean
}

export interface Visit {
  readonly node: Reader
  readonly place: Place
  readonly status: Reply<'status'>
}

/** Reads one bounded page of each thing that it shows, and never asks for quarantined content. */
export type View = (visit: Visit) => Screen | Promise<Screen>

export interface Surroundings {
  readonly place: Place
  readonly directory: Directory
}

export const Around = createContext<Surroundings | undefined>(undefined)

export function useSurroundings(): Surroundings {
  return useContext(Around) as Surroundings
}

/** The lens and the time, which go along from view to view. */
export function outlookOf({ lens, known_at, as_of }: Place): Pick<Place, 'lens' | 'known_at' | 'as_of'> {
  return { lens, known_at, as_of }
}

type Listing = 'query' | 'search' | 'history' | 'conflicts' | 'locks' | 'audit' | 'ranks' | 'ids' | 'names'

/** The parameters go as the address gave them, for the node to check. */
export function ask<Route extends Listing>(
  node: Reader,
  route: Route,
  parameters: Record<string, string | number | boolean | undefined>
): Promise<Reply<Route>> {
  return node.connection.get(`v1/${route}`, parameters)
}
