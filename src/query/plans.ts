/** What a ruling must follow and spare so that it changes no past outcome that this node knows of. */
import type { Reply } from '../contract/replies.js'
import { type Proposal, rulesOf } from '../governance/kinds.js'
import type { Kind } from '../record/schema.js'
import { notFound } from './records.js'
import type { View } from './view.js'

/** Sorted a part at a time, as a plan may spare a whole key's records. */
async function sorted(view: View, ids: readonly string[]): Promise<string[]> {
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

export async function planRuling<K extends Kind>(view: View, kind: K, proposal: Proposal<K>): Promise<Reply<'plan'>> {
  const { bearsOn, line, spares } = rulesOf(kind)
  const scope = bearsOn(proposal, (id) => view.find(id)?.record?.body)
  if (!scope || !('group' in scope)) return { spares: [] }
  if (scope.group === 'supersessionsOf' && !view.find(scope.of)) throw notFound(scope.of)
  const [spared, bound]: [string[], Kind[]] = [[], []]
  for await (const page of view.members(scope.group, scope.of)) {
    for (const record of page) {
      if (spares?.(proposal, record, view.law.charter)) spared.push(record.id)
      else bound.push(record.kind)
    }
  }
  const ids = await sorted(view, spared)
  if (line) return { after: line(proposal, view.law.rulings).current?.id, spares: ids }
  return { spares: ids, hides: bound.length, hides_supersessions: bound.filter((one) => one === 'supersede').length }
}
