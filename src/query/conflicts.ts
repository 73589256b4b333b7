/** Contested facts and edit wars. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { type Edit, REVERTS_IN_A_WAR, warringReverts } from '../lens/edit-war.js'
import { LIMITS } from '../limits.js'
import { contendersFor, supersessionsInForce } from './candidates.js'
import { decide } from './facts.js'
import { pageOfFacts } from './paging.js'
import type { FactHandle, View } from './view.js'

type War = Reply<'conflicts'>['edit_wars'][number]

/** An edit counts only if this reader may see the claims on both sides of it. */
async function editsOf(view: View, fact: FactHandle): Promise<Edit[]> {
  const edits: Edit[] = []
  for (const claim of await fact.superseded()) {
    const struck = claim.record?.body
    for (const { record } of await supersessionsInForce(view, claim)) {
      if (!struck || !record) continue
      const replacement = record.body.replacement
        ? view.needed<'assert'>(record.body.replacement).record?.body
        : undefined
      const sameFact = replacement?.subject === struck.subject && replacement.predicate === struck.predicate
      edits.push({ ...record, struck, value: sameFact ? replacement.object : undefined })
    }
  }
  return edits
}

async function warOver(view: View, fact: FactHandle): Promise<{ war: War; claim: string } | undefined> {
  const edits = fact.supersessions < REVERTS_IN_A_WAR ? [] : await editsOf(view, fact)
  const reverts = warringReverts(edits).slice(-LIMITS.claimsShownPerFact)
  const edit = edits.find(({ id }) => id === reverts[0]?.id)
  return (
    edit && {
      war: { subject: edit.struck.subject, predicate: edit.struck.predicate, reverts },
      claim: edit.body.target
    }
  )
}

export async function listConflicts(view: View, request: Request<'conflicts'>): Promise<Reply<'conflicts'>> {
  const { subject, predicate, subject_prefix: subjectPrefix } = request
  const filter = { subject, predicate, subjectPrefix, disputed: true }
  const { items, next } = await pageOfFacts(view, filter, request, async (fact) => {
    const decided = decide(view, 'trust', (await contendersFor(view, fact)).contenders)
    const contested = decided?.fact.contested ? decided.fact : undefined
    const { war, claim } = (await warOver(view, fact)) ?? {}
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
