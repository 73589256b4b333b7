/** Every view, by the name that it has in an address. */
import type { Place } from '../../contract/places.js'
import { EpistemeError } from '../../errors.js'
import type { View } from '../screen.js'
import { audit } from './audit.js'
import { conflicts } from './conflicts.js'
import { fact } from './fact.js'
import { history } from './history.js'
import { facts, search, subject } from './listings.js'
import { locks } from './locks.js'
import { peers } from './peers.js'
import { key, record } from './record.js'

const VIEWS = new Map<string, [view: View, ...needs: (keyof Place)[]]>([
  ['', [facts]],
  ['search', [search, 'q']],
  ['subject', [subject, 'subject']],
  ['fact', [fact, 'subject', 'predicate']],
  ['history', [history, 'subject', 'predicate']],
  ['record', [record, 'id']],
  ['key', [key, 'key']],
  ['conflicts', [conflicts]],
  ['locks', [locks]],
  ['audit', [audit]],
  ['peers', [peers]]
])

export function viewAt(place: Place): View {
  const [view, ...needs] = VIEWS.get(place.view) ?? []
  const missing = needs.find((field) => !place[field])
  if (view && !missing) return view
  throw new EpistemeError('not_found', `This address ${missing ? `lacks its ${missing}` : 'names no view'}. Check it.`)
}
