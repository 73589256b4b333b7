/** Tells a file's encoding, and decodes it. Node 20's own TextDecoder reads Windows-1252 as Latin-1, so it isn't used. */
import iconv from 'iconv-lite'
import { EpistemeError } from '../errors.js'
import type { Bytes } from './bytes.js'
import { quoted } from './value.js'

export interface Encoding {
  readonly name: string
  /** Whether every byte is known to decode, so that a U+FFFD in the text was in the file. */
  readonly verified: boolean
  /** For the user, when the encoding was inferred from the words in the file. */
  readonly note?: string
}

// Matched against the first bytes in hex. Without a byte-order mark, UTF-16 shows in the zero halves of ASCII.
const MARKED: [RegExp, string][] = [
  [/^fffe0000/, 'utf-32le'],
  [/^0000feff/, 'utf-32be'],
  [/^(?:fffe|(?:(?!00)..00){2})/, 'utf-16le'],
  [/^(?:feff|(?:00(?!00)..){2})/, 'utf-16be']
]
const NOT_TEXT: [RegExp, string][] = [
  [/^d0cf11e0/, 'an old .xls workbook, or has a password. Save the sheet as CSV, or as .xlsx with no password'],
  [/^(?:1f8b|425a68..314159|fd377a585a00|28b52ffd|377abcaf)/, 'compressed, and not by one gzip. Unpack it first'],
  [/^(?:25504446|50415231|53514c69746520|(?:..)*0000)/, 'not text. Export it as CSV, TSV, JSON or JSON Lines']
]

// The letters beyond ASCII of the languages written in Windows-1252. Icelandic is left out: its ð, þ and ý are what
// Turkish looks like when misread.
const ALPHABETS = ['àâæçéèêëîïôœùûüÿ', 'äöüßé', 'áéíñóúü', 'áâãàçéêíóôõúü', 'àèéìòóù', 'æøåé', 'åäöõšž', 'àçèéíïòóúü']
const SIGNS = /[€£¥¢§©®™°±²³µ¼½¾×÷«»‘’“”„–—…•·¡¿ªº´‰\u00a0\u00ad]/g
// What other code pages turn into: a sign or a capital inside a word, or a run of accented letters.
const MISPLACED =
  /\p{L}[€£¥¢§©®±²³µ¼½¾×÷«»“”„•¡¿‰]\p{L}|\p{Ll}[À-ÞŒŠŽ]|\p{L}[À-ÞŒŠŽ]\p{Ll}|Ÿ|[À-ÖØ-öø-ÿ]{4}|[£¥³¹]\p{L}/u
const WORDS = /[A-Za-z\u0080-\uffff]+/g
const LAST_WORD = /(?<![A-Za-z\u0080-\uffff])[A-Za-z\u0080-\uffff]*$/
const LONGEST_WORD = 256
const NON_ASCII = /[\u0080-\uffff]/g

function readsAsWestern(word: string): boolean {
  const letters = word.replace(SIGNS, '').toLowerCase().match(NON_ASCII) ?? []
  return !MISPLACED.test(word) && ALPHABETS.some((alphabet) => letters.every((letter) => alphabet.includes(letter)))
}

/** The file's text, without its byte-order mark. */
export function* decode(file: Bytes, encoding: string): Generator<string, void> {
  if (!iconv.encodingExists(encoding)) {
    const examples = 'such as utf-8, utf-16le, windows-1250, macintosh or shift_jis'
    throw new EpistemeError('bad_encoding', `--encoding ${quoted(encoding)} is unknown. Use a name ${examples}.`)
  }
  const decoder = iconv.getDecoder(encoding)
  for (const chunk of file.chunks()) yield decoder.write(chunk)
  yield decoder.end() ?? ''
}

function isUtf8(file: Bytes): boolean {
  const decoder = new TextDecoder('utf-8', { fatal: true })
  try {
    for (const chunk of file.chunks()) decoder.decode(chunk, { stream: true })
    decoder.decode()
    return true
  } catch (error) {
    if (error instanceof TypeError) return false
    throw error
  }
}

/** Text in a code page hardly ever forms UTF-8 sequences, so a file with as many good ones as bad is damaged UTF-8. */
function isMostlyUtf8(file: Bytes): boolean {
  let lead = 0
  for (const text of decode(file, 'utf-8')) {
    for (const [character] of text.matchAll(NON_ASCII)) lead += character === '\ufffd' ? -1 : 1
  }
  return lead >= 0
}

/** Keeps a word from being cut in two by the end of a chunk. */
function* withWholeWords(chunks: Iterable<string>): Generator<string, void> {
  let held = ''
  for (const chunk of chunks) {
    const text = held + chunk
    held = LAST_WORD.exec(text.slice(-LONGEST_WORD))?.[0] ?? ''
    yield text.slice(0, text.length - held.length)
  }
  yield held
}

function westernCodePage(file: Bytes): Encoding {
  let example = ''
  for (const text of withWholeWords(decode(file, 'windows-1252'))) {
    for (const [word] of text.matchAll(WORDS)) {
      if (word.search(NON_ASCII) < 0) continue
      example ||= word
      if (readsAsWestern(word)) continue
      throw new EpistemeError(
        'unknown_encoding',
        `The file is not UTF-8, and its encoding can't be told: as Windows-1252 it would hold ${quoted(word)}. ` +
          'Name it with --encoding, such as windows-1252, windows-1250, windows-1251, macintosh or shift_jis.'
      )
    }
  }
  const note = `Read as Windows-1252, which gives ${quoted(example)}. If that is wrong, use --encoding.`
  return { name: 'windows-1252', verified: true, note }
}

/** Looks at the whole file, so that an import never finds out halfway that it has been misreading. */
export function detectEncoding(file: Bytes, named: string | undefined): Encoding {
  const [first] = file.chunks()
  const head = first?.toString('hex', 0, 16) ?? ''
  const marked = MARKED.find(([pattern]) => pattern.test(head))
  if (marked) return { name: marked[1], verified: false }
  if (head.startsWith('efbbbf')) return { name: 'utf-8', verified: isUtf8(file) }
  if (named !== undefined) return { name: named, verified: false }
  const binary = NOT_TEXT.find(([pattern]) => pattern.test(head))
  if (binary) throw new EpistemeError('unreadable_file', `The file is ${binary[1]}.`)
  if (isUtf8(file)) return { name: 'utf-8', verified: true }
  return isMostlyUtf8(file) ? { name: 'utf-8', verified: false } : westernCodePage(file)
}
