/** Finds the records that would still tell what an erasure is to remove. */
import type { Body, Identified } from '../record/schema.js'
import { wordsOf } from '../store/indexes/search/words.js'

/** The others hold ids, keys or keywords, in which a short phrase could turn up by chance. */
const TEXT_FIELDS = ['subject', 'prefix', 'predicate', 'object', 'source', 'name', 'reason', 'statement']
/** A longer text is known by this many of its letters and digits. */
const PHRASE_LENGTH = 40
/** A shorter number is too common to tell of anyone. */
const TELLING_DIGITS = 6

/** The pieces at whose ends a phrase may begin or end. Phrases are compared with nothing between their pieces. */
const piecesOf = (text: string): string[] =>
  wordsOf(text).flatMap(({ text, unspaced }) => (unspaced ? [...text] : (text.match(/\d+|\D+/g) ?? [])))

function textsIn(value: unknown): string[] {
  if (typeof value === 'string' || typeof value === 'number') return [String(value)]
  return typeof value === 'object' && value ? Object.values(value).flatMap(textsIn) : []
}

const ownTextsOf = (body: Body): string[] =>
  TEXT_FIELDS.flatMap((field) => textsIn((body as Record<string, unknown>)[field]))

export class Mentions {
  private readonly going = new Set<string>()
  private readonly phrases = new Set<string>()
  private longest = 0

  constructor(subject: string | undefined) {
    if (subject !== undefined) this.addPhrase(subject)
  }

  /** A record that is to go. */
  add(id: string, body: Body | undefined): void {
    this.going.add(id)
    if (body?.kind === 'epoch') this.addPhrase(body.name)
    if (body?.kind === 'appeal') this.addPhrase(body.statement)
    if (body?.kind !== 'assert') return
    const { subject, object } = body
    this.addPhrase(subject)
    const isTelling = typeof object === 'string' || (typeof object === 'number' && `${object}`.length >= TELLING_DIGITS)
    if (isTelling) this.addPhrase(String(object))
  }

  test({ id, body }: Identified): boolean {
    return !this.going.has(id) && ownTextsOf(body).some((text) => this.occurIn(piecesOf(text)))
  }

  private addPhrase(text: string): void {
    const phrase = piecesOf(text).join('').slice(0, PHRASE_LENGTH)
    this.phrases.add(phrase)
    this.longest = Math.max(this.longest, phrase.length)
  }

  private occurIn(pieces: readonly string[]): boolean {
    return pieces.some((_, start) => {
      for (let run = '', at = start; at < pieces.length && run.length < this.longest; at++)
        if (this.phrases.has((run += pieces[at]).slice(0, PHRASE_LENGTH))) return true
      return false
    })
  }
}
