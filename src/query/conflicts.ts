/** Contested facts and edit wars. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { isInForce } from '../governance/standing.js'
import { type Edit, WarWatch } from '../lens/edit-war.js'
import { LIMITS } from '../limits.js'
import { Answers } from './answers.js'
import type { FactHandle } from './fact-handle.js'
import { pageOfFacts } from './paging.js'
import type { Seen, View } from './view.js'

type War = Reply<'conflicts'>['edit_wars'][number]

/** An edit counts only if this reader may see the claims on both sides of it. */
function editOf(view: View, supersession: Seen<'supersede'>): Edit | undefined {
  const { record } = supersession
  const struck = record && isInForce(supersession) && view.needed<'assert'>(record.body.target).record?.body
  if (!struck) return undefined
  const replacement = record.body.replacement ? view.find(record.body.replacement)?.record?.body : undefined
  const sameFact =
    replacement?.kind === 'assert' &&
    replacement.subject === struck.subject &&
    replacement.predicate === struck.predicate
  return { ...record, struck, value: sameFact ? replacement.object : undefined }
}

async function warOver(view: View, fact: FactHandle): Promise<{ war: War; claim: string } | undefined> {
  const watch = new WarWatch()
  let last: Edit | undefined
  for await (const page of fact.members()) {
    for (const member of page) {
      const edit = member.kind === 'supersede' && editOf(view, member as Seen<'supersede'>)
      if (edit) watch.add((last = edit))
    }
  }
  const shown = watch.warring.slice(-LIMITS.claimsShownPerFact)
  if (!last || !shown[0]) return undefined
  const { subject, predicate } = last.struck
  return { war: { subject, predicate, reverts: shown.map(({ target, ...revert }) => revert) }, claim: shown[0].target }
}

export async function listConflicts(view: View, request: Request<'conflicts'>): Promise<Reply<'conflicts'>> {
  const { subject, predicate, subject_prefix: subjectPrefix } = request
  const filter = { subject, predicate, subjectPrefix, lists: ['disputed'] as const }
  const answers = new Answers(view, { claims: true })
  const { items, next } = await pageOfFacts(view, filter, request, async (fact) => {
    const decided = fact.mayBeContested ? await answers.of(fact) : undefined
    const contested = decided?.fact.contested ? decided.fact : undefined
    const { war, claim } = (fact.mayBeAtWar && (await warOver(view, fact))) || {}
    const cursor = contested?.winner ?? claim
    if (!cursor) return undefined
    return { item: { contested, war }, cursor, bytes: (decided?.bytes ?? 0) + JSON.stringify(war ?? '').length }
  })
  return {
    contested: items.flatMap(({ contested }) => contested ?? []),
    edit_wars: items.flatMap(({ war }) => war ?? []),
    next
  }
}
