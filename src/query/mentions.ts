/** Finds the records that would still tell what an erasure is to remove. */
import type { Body } from '../record/schema.js'
import type { Seen } from './view.js'

/** The others hold ids, keys or keywords, in which a short phrase could turn up by chance. */
const TEXT_FIELDS = ['subject', 'prefix', 'predicate', 'object', 'source', 'name', 'reason', 'statement']
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{N}])+/gu
/** A longer text is known by its first words. */
const PHRASE_WORDS = 8
/** A shorter number is too common to tell of anyone. */
const TELLING_DIGITS = 6

/** Case, accents and punctuation make no difference. */
function wordsIn(text: string): string[] {
  if (/^[ -~]*$/.test(text)) return text.toLowerCase().match(/[a-z0-9]+/g) ?? []
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().match(WORD) ?? []
}

function textsIn(value: unknown): string[] {
  if (typeof value === 'string' || typeof value === 'number') return [String(value)]
  return typeof value === 'object' && value ? Object.values(value).flatMap(textsIn) : []
}

const ownTextsOf = (body: Body): string[] =>
  TEXT_FIELDS.flatMap((field) => textsIn((body as Record<string, unknown>)[field]))

/** A tree of words. */
interface Phrases {
  readonly next: Map<string, Phrases>
  ends?: true
}

export class Mentions {
  private readonly going = new Set<string>()
  private readonly phrases: Phrases = { next: new Map() }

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

  test({ id, record }: Seen): boolean {
    return (
      record !== undefined && !this.going.has(id) && ownTextsOf(record.body).some((text) => this.occurIn(wordsIn(text)))
    )
  }

  private addPhrase(text: string): void {
    let node = this.phrases
    for (const word of wordsIn(text).slice(0, PHRASE_WORDS)) {
      const next = node.next.get(word) ?? { next: new Map() }
      node.next.set(word, next)
      node = next
    }
    if (node !== this.phrases) node.ends = true
  }

  private occurIn(words: readonly string[]): boolean {
    return words.some((_, start) => {
      for (let node: Phrases | undefined = this.phrases, at = start; node; node = node.next.get(words[at++] ?? ''))
        if (node.ends) return true
      return false
    })
  }
}
