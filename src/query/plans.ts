/** What a ruling must follow and spare so that it changes no past outcome that this node knows of. */
import type { Reply } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { type Proposal, rulesOf } from '../governance/kinds.js'
import { passesOnRank } from '../governance/locks.js'
import { unlessEdition2 } from '../governance/objections.js'
import type { Kind } from '../record/schema.js'
import { notFound } from './records.js'
import type { Seen, View } from './view.js'

/** Sorted a part at a time, as a plan may spare a whole key's records. */
async function sorted(view: View, ids: Iterable<string>): Promise<string[]> {
  const parts = new Map<string, string[]>()
  for (const id of ids) {
    const part = parts.get(id.slice(0, 2))
    if (part) part.push(id)
    else parts.set(id.slice(0, 2), [id])
  }
  const all: string[] = []
  for (const start of [...parts.keys()].sort()) {
    const part = parts.get(start) ?? []
    for (const id of part.sort()) all.push(id)
    await view.pace(part.length / 8)
  }
  return all
}

/** A key's supersessions of epochs that retire a locked fact's claims by its rank. */
async function endingsOnRank(view: View, { agent, rank }: Proposal<'trust'>): Promise<string[]> {
  async function standsOnRank(ending: Seen): Promise<boolean> {
    for await (const page of view.facts({ lists: [{ epoch: view.parentOf(ending) ?? '' }] }))
      if (page.some(({ fact }) => passesOnRank(view.law, fact.locks, ending, rank))) return true
    return false
  }
  const ids: string[] = []
  for (const ending of view.locks.any ? await view.endingsBy(agent) : [])
    if (await standsOnRank(ending)) ids.push(ending.id)
  return ids
}

export async function planRuling<K extends Kind>(view: View, kind: K, proposal: Proposal<K>): Promise<Reply<'plan'>> {
  const { law, locks } = view
  const { bearsOn, line, spares, edition } = rulesOf(kind)
  const tooNew = edition && unlessEdition2(law.charter, `a ${kind}`)
  if (tooNew) throw new EpistemeError(tooNew.code, tooNew.message)
  const scope = bearsOn(proposal, (id) => view.find(id)?.record?.body)
  if (!scope || 'records' in scope) return { spares: [] }
  if ('group' in scope && scope.group === 'supersessionsOf' && !view.find(scope.of)) throw notFound(view, scope.of)
  const spared = new Set(kind === 'trust' ? await endingsOnRank(view, proposal as Proposal<'trust'>) : [])
  const bound: Kind[] = []
  for await (const page of view.members(scope)) {
    for (const record of page) {
      if (!spares?.(proposal, { ...record, locks: () => locks.binding(record) }, law)) {
        bound.push(record.kind)
        continue
      }
      spared.add(record.id)
      if ('facts' in scope) for (const id of locks.endingsAgainst(record, spared)) spared.add(id)
    }
  }
  const ids = await sorted(view, spared)
  if (line) return { after: line(proposal, law.rulings).current?.id, spares: ids }
  return { spares: ids, hides: bound.length, hides_supersessions: bound.filter((one) => one === 'supersede').length }
}
