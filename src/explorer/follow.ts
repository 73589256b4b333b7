/**
 * Keeps a view up to date, by looking at the node's digest once a second and reading the view again when that has
 * changed. The event stream would cost as much as is written, whatever is on screen, and each tab would hold one of the
 * six connections that a browser allows itself to a host.
 */
import { mayPass } from '../client/failures.js'
import { pause } from '../client/pause.js'
import type { Reader } from '../client/reader.js'
import type { Place } from '../contract/places.js'
import type { Reply } from '../contract/replies.js'
import { codeOf } from '../errors.js'
import { Directory } from './directory.js'
import type { Screen, Surroundings } from './screen.js'
import { viewAt } from './views/index.js'

const LOOK_EVERY_MS = 1000

interface Drawn {
  readonly screen: Screen
  readonly surroundings: Surroundings
}

export interface Sight {
  readonly place: Place
  readonly status?: Reply<'status'>
  /** The digest at which another read would only give the same. */
  readonly holdsAt?: string
  /** While the node is out of reach, what it last said. */
  readonly drawn?: Drawn
  readonly failure?: unknown
}

let directory: Directory | undefined

function untilVisible(): Promise<unknown> | undefined {
  if (!document.hidden) return undefined
  return new Promise((resolve) => document.addEventListener('visibilitychange', resolve, { once: true }))
}

async function look(node: Reader, last: Sight): Promise<Sight> {
  const { place } = last
  let status: Sight['status']
  try {
    status = await node.status()
    if (status.digest === last.holdsAt && !status.damage) return { ...last, status }
    const [screen, known] = await Promise.all([
      viewAt(place)({ node, place, status }),
      Directory.read(node, status, last.failure ? undefined : directory)
    ])
    directory = known
    const holdsAt = screen.restless ? undefined : status.digest
    return { place, status, holdsAt, drawn: { screen, surroundings: { place, directory } } }
  } catch (failure) {
    const holdsAt = mayPass(failure) ? undefined : status?.digest
    return { place, status, holdsAt, failure, drawn: codeOf(failure) === 'unreachable' ? last.drawn : undefined }
  }
}

/** Returns a function that stops it. */
export function follow(node: Reader, place: Place, show: (sight: Sight) => void): () => void {
  let stopped = false
  async function keepLooking(): Promise<void> {
    for (let sight: Sight = { place }; !stopped; await pause(LOOK_EVERY_MS).then(untilVisible)) {
      sight = await look(node, sight)
      if (!stopped) show(sight)
      if (codeOf(sight.failure) === 'bad_token') return
    }
  }
  void keepLooking()
  return () => void (stopped = true)
}
