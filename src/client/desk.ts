/** Edits by fact over HTTP: the node plans, and the client signs. */
import type { Reply } from '../contract/replies.js'
import type { Desk } from '../edit/desk.js'
import { codeOf, EpistemeError } from '../errors.js'
import type { Header } from '../record/compose.js'
import { toJson } from '../record/json.js'
import { type Signer, signRecord } from '../record/signer.js'
import { fetchRecord } from './checked.js'
import { pause } from './pause.js'
import type { Reader } from './reader.js'

const asJson = (value: object) => ({ type: 'application/json', bytes: JSON.stringify(value) })

function explainAbsence(error: unknown): never {
  if (codeOf(error) !== 'not_found') throw error
  throw new EpistemeError(
    'not_found',
    'This node is too old for writes by fact. Upgrade it, or use assert and supersede.'
  )
}

export function deskOver(reader: Reader, signer: Signer, header: () => Promise<Header>): Desk {
  const { connection } = reader
  return {
    header,
    planEdit: (request) => connection.post<Reply<'editPlan'>>('v1/plans/set', asJson(request)).catch(explainAbsence),
    planUndo: (request) => connection.get<Reply<'undoPlan'>>('v1/plans/undo', request).catch(explainAbsence),
    protectRuling: async (id) => (await fetchRecord(reader, id, ['protect'])).body,
    get: (subject, predicate) => reader.get(subject, predicate, { claims: false }),
    explain: (id) => reader.explain(id),
    pause,
    async write(bodies, expect) {
      const records = bodies.map((body) => toJson(signRecord(body, signer)))
      let repeated = false
      const call = { onRepeat: () => (repeated = true) }
      const { results } = await connection.post<Reply<'results'>>('v1/atomic', asJson({ records, expect }), call)
      return repeated || results.some(({ outcome }) => outcome !== 'duplicate')
    }
  }
}
