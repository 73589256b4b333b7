/** Users' text on its way to a terminal. */

// Control characters, line separators, and the marks that reorder text on screen.
const CONTROL = /[\p{Cc}\u2028\u2029\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu
// What is drawn as nothing (DI is Default_Ignorable_Code_Point), or as a space without being the plain one.
const BLANK = /(?! )[\p{DI}\p{Zs}\u2800\ufff9-\ufffb]/u

const JOINING_SCRIPTS = 'Arab Syrc Nkoo Mong Deva Beng Guru Gujr Orya Taml Telu Knda Mlym Sinh Mymr Khmr'.split(' ')
const JOINING = `(?![\\p{DI}\\p{Zs}])[${JOINING_SCRIPTS.map((script) => `\\p{scx=${script}}`).join('')}]`
const CJK = String.raw`[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}]`

/** Where such a character is a part of ordinary writing, and changes what is drawn. */
const ORDINARY_USES = {
  emojiJoiner: String.raw`(?<=\p{Extended_Pictographic}[\ufe0f\p{Emoji_Modifier}]?)\u200d(?=\p{Extended_Pictographic})`,
  emojiStyle: String.raw`(?<=\p{Extended_Pictographic})[\ufe0e\ufe0f]`,
  keycap: String.raw`(?<=[\d#*])\ufe0f(?=\u20e3)`,
  britishFlag: String.raw`(?<=\u{1f3f4})\u{e0067}\u{e0062}[\u{e0061}-\u{e007a}]{3}\u{e007f}`,
  letterJoiner: String.raw`(?<=${JOINING})[\u200c\u200d](?=${JOINING})`,
  malayalamChillu: String.raw`(?<=\u0d4d)\u200d`,
  mongolianForm: String.raw`(?<=(?!\p{DI})\p{sc=Mong})[\u180b-\u180f\u202f]`,
  ideographVariant: String.raw`(?<=\p{sc=Han})[\ufe00-\ufe02\u{e0100}-\u{e01ef}]`,
  ideographicSpace: String.raw`(?<=${CJK})\u3000(?=${CJK})`
}

let hiddenPattern: RegExp | undefined

/** Matches ordinary uses too, so as to pass over them. It is slow to compile, and most text never needs it. */
function hiddenOrOrdinary(): RegExp {
  const ordinary = Object.values(ORDINARY_USES)
  return (hiddenPattern ??= new RegExp([...ordinary, `(${CONTROL.source}|${BLANK.source})`].join('|'), 'gu'))
}

const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }

function escaped(character: string): string {
  const units = character.split('').map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
  return SHORT_ESCAPES[character] ?? units.join('')
}

export function isPlainAscii(text: string): boolean {
  return !/[^ -~]/.test(text)
}

/** One line that can't drive a terminal. The escapes are valid in a JSON string too. */
export function inert(text: string): string {
  return text.replace(CONTROL, escaped)
}

/** One inert line, in which what would be invisible is escaped as well. Doing it twice changes nothing. */
export function printable(text: string): string {
  if (isPlainAscii(text)) return text
  if (!BLANK.test(text)) return inert(text)
  return text.replace(hiddenOrOrdinary(), (found, hidden?: string) => (hidden ? escaped(hidden) : found))
}

/** The characters that `printable` escapes, each once. */
export function hiddenCharacters(text: string): string[] {
  if (printable(text) === text) return []
  return [...new Set([...text.matchAll(hiddenOrOrdinary())].flatMap(([, hidden]) => hidden ?? []))]
}

/** As a JSON string in which every character can be seen. */
export function quote(text: string): string {
  return printable(JSON.stringify(text))
}

/** Plain, unless it could then be taken for another name. One that starts with a quote could pass for a quoted one. */
export function showName(text: string): string {
  return /^$|^[ "]| $/.test(text) || printable(text) !== text ? quote(text) : text
}

export function shortId(id: string): string {
  return id.slice(0, 8)
}

/** `3 records`, `1 record`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? noun : plural}`
}
