/** Rids an open store's files of erased records. Each step can be repeated, and a crash at any point loses nothing. */
import type { BetweenWrites } from './disk/renewable-index.js'
import type { Place } from './journal/frames.js'
import type { OpenSite } from './open-site.js'

/** `done` counts entries of the index, or records of the journal. */
export interface PurgeStep {
  readonly part: 'index' | 'journal'
  readonly done: number
}

export async function* purgeFiles(
  { renewal, positions, journal, local }: OpenSite,
  removed: readonly number[],
  between: BetweenWrites
): AsyncGenerator<PurgeStep> {
  await between(() => local.rewrite())
  if (removed.length === 0) return
  // The index goes first. Then no reader knows of the records, and no replay after a crash has to read them.
  for await (const done of renewal.renew(between)) yield { part: 'index', done }
  const seqs = removed.toSorted((a, b) => a - b)
  let places: readonly Place[] = await between(() => Promise.resolve(seqs.flatMap((seq) => positions.find(seq) ?? [])))
  while (places.length > 0) {
    yield { part: 'journal', done: seqs.length - places.length }
    places = await between(() => journal.blank(places))
  }
}
