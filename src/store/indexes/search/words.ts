/** Text as search sees it. The index is stored, so this leans on no word breaker that differs between versions of ICU. */

/** Accents, letters that look like apostrophes, the points of Hebrew and Arabic, and what takes no room on screen. */
const IGNORED =
  /[\u02b9-\u02bf]|[\u0300-\u036f]|[\u0591-\u05bd]|[\u05c1-\u05c2]|[\u064b-\u065f]|\u0670|\u0640|[\ufe00-\ufe0f]|\p{Cf}/gu
/** Letters that Unicode does not take apart. */
const PLAIN: Record<string, string> = {
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  æ: 'ae',
  œ: 'oe',
  ß: 'ss',
  þ: 'th',
  ς: 'σ'
}
const NOT_PLAIN = new RegExp(`[${Object.keys(PLAIN).join('')}]`, 'g')
const UNSPACED = ['Han', 'Hiragana', 'Katakana', 'Hangul', 'Thai', 'Lao', 'Khmer', 'Myanmar', 'Tibetan']
  .map((script) => `\\p{sc=${script}}`)
  .join('')
const LETTER = '[\\p{L}\\p{N}\\p{M}]'
const WORD = new RegExp(`((?:(?=${LETTER})[${UNSPACED}ー])+)|(?:(?![${UNSPACED}ー])${LETTER})+`, 'gu')
const ASCII = /^[\0-\x7f]*$/

/** A longer word is indexed by its start. */
const LONGEST_TERM = 48
/** Starts this short have postings of their own, as very many words share each. */
export const LONGEST_INDEXED_START = 2

export interface Word {
  readonly text: string
  /** A run of a script that is written without spaces. Any part of it can be found. */
  readonly unspaced: boolean
}

export interface Term {
  readonly text: string
  readonly isPrefix: boolean
}

export function wordsOf(text: string): Word[] {
  if (ASCII.test(text)) return (text.toLowerCase().match(/[a-z0-9]+/g) ?? []).map((text) => ({ text, unspaced: false }))
  const folded = text
    .replace(/[\u200b™℠]/g, ' ')
    .normalize('NFKD')
    .toUpperCase()
    .toLowerCase()
    .replace(IGNORED, '')
    .replace(NOT_PLAIN, (letter) => PLAIN[letter] ?? letter)
    .normalize('NFC')
  return [...folded.matchAll(WORD)].map(([text, run]) => ({ text, unspaced: run !== undefined }))
}

const pairsOf = (letters: readonly string[]): string[] => letters.slice(1).map((letter, at) => letters[at] + letter)

export const startOf = (text: string, letters: number): string =>
  text.length <= letters ? text : [...text.slice(0, 2 * letters)].slice(0, letters).join('')

/** What a word is indexed under. */
export function termsIn({ text, unspaced }: Word): string[] {
  return unspaced ? [...text, ...pairsOf([...text])] : [startOf(text, LONGEST_TERM)]
}

/** What a fact must have in the index, if it is to have these words. The last may be the start of one. */
export function termsFor(words: readonly Word[]): Term[] {
  return words.flatMap(({ text, unspaced }, at): Term[] => {
    if (!unspaced) return [{ text: startOf(text, LONGEST_TERM), isPrefix: at === words.length - 1 }]
    const pairs = pairsOf([...text])
    return (pairs.length > 0 ? pairs : [text]).map((text) => ({ text, isPrefix: false }))
  })
}

/** Tells, text by text, whether all of a query's words have been met. */
export function wordFinder(query: readonly Word[]): (text: string) => boolean {
  let missing = query
  return (text) => {
    const words = wordsOf(text)
    const meets = (wanted: Word, { text }: Word): boolean =>
      wanted.unspaced
        ? text.includes(wanted.text)
        : wanted === query.at(-1)
          ? text.startsWith(wanted.text)
          : text === wanted.text
    missing = missing.filter((wanted) => !words.some((word) => meets(wanted, word)))
    return missing.length === 0
  }
}

/** The first letters under which a word is listed too. */
export function startsOf({ text, unspaced }: Word): string[] {
  return unspaced ? [] : Array.from({ length: LONGEST_INDEXED_START }, (_, at) => startOf(text, at + 1))
}

export const SEARCHED_FIELDS = ['subject', 'predicate', 'object'] as const
