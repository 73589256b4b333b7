/** Finds every record on this node that erasing a subject must take. */
import type { Identified } from '../record/schema.js'
import type { View } from './view.js'

/** Gives the records that are on this disk without being admitted: pending, or set aside. */
export type Unadmitted = () => AsyncIterable<Identified>

async function gatherAdmitted(view: View, subject: string, claims: Set<string>, about: Set<string>): Promise<void> {
  for await (const facts of view.facts({ subject })) {
    for (const { fact } of facts) {
      for await (const page of fact.members()) {
        for (const { id, kind } of page) {
          if (kind === 'assert' || kind === 'supersede') (kind === 'assert' ? claims : about).add(id)
          for (const quarantine of view.law.rulings.quarantinesOfRecord(id))
            for (const appeal of await view.children(view.needed(quarantine.id), 'appeal')) about.add(appeal.id)
        }
      }
    }
  }
}

/** Its claims, and then the records whose free text is about those. */
export async function idsOn(view: View, subject: string, unadmitted: Unadmitted): Promise<string[]> {
  // The CLI writes names in NFC, and a program may not have. They look the same.
  const spellings = new Set([subject, subject.normalize('NFC'), subject.normalize('NFD')])
  const [claims, about] = [new Set<string>(), new Set<string>()]
  for (const spelling of spellings) await gatherAdmitted(view, spelling, claims, about)
  for await (const { id, body } of unadmitted())
    if (body.kind === 'assert' && spellings.has(body.subject)) claims.add(id)

  for (const id of await view.orphansReplacedBy(claims)) about.add(id)
  for await (const { id, body } of unadmitted()) {
    const quarantine = body.kind === 'appeal' ? view.find(body.quarantine)?.record?.body : undefined
    const named = body.kind === 'supersede' ? [body.target, body.replacement] : []
    if (quarantine?.kind === 'quarantine') named.push(quarantine.target)
    if (named.some((other = '') => claims.has(other) || about.has(other))) about.add(id)
  }
  return [...claims, ...about]
}
