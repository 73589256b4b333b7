/** Measuring, cutting and wrapping text by the columns that it takes on a terminal. */
import { isPlainAscii } from '../../text.js'

export const ELLIPSIS = '...'

// Intl.Segmenter is quadratic in the length of its input, so long text is given to it in pieces.
const PIECE_LENGTH = 256

let segmenter: Intl.Segmenter | undefined

function* graphemesOf(text: string): Generator<string, void> {
  if (isPlainAscii(text)) return yield* text
  segmenter ??= new Intl.Segmenter()
  for (let start = 0; start < text.length;) {
    const splitsPair = (text.codePointAt(start + PIECE_LENGTH - 1) ?? 0) > 0xffff
    const end = start + PIECE_LENGTH + (splitsPair ? 1 : 0)
    const graphemes = Array.from(segmenter.segment(text.slice(start, end)), ({ segment }) => segment)
    // The last one may go on in the next piece.
    if (end < text.length && graphemes.length > 1) graphemes.pop()
    yield* graphemes
    start += graphemes.join('').length
  }
}

export class Ruler {
  private constructor(private readonly measure: (text: string) => number) {}

  /** The library takes a while to load, and plain ASCII does not need it. */
  static async for(texts: readonly string[]): Promise<Ruler> {
    return new Ruler(texts.every(isPlainAscii) ? (text) => text.length : (await import('string-width')).default)
  }

  widthOf(text: string): number {
    if (text.length <= PIECE_LENGTH || isPlainAscii(text)) return this.measure(text)
    let width = 0
    for (const grapheme of graphemesOf(text)) width += this.measure(grapheme)
    return width
  }

  cut(text: string, width: number): string {
    if (this.widthOf(text) <= width) return text
    const [start = ''] = this.pieces(text, width - ELLIPSIS.length)
    return start + ELLIPSIS
  }

  /** Breaks at spaces, and inside a word only if no line could hold it. */
  wrap(text: string, width: number): string[] {
    if (this.widthOf(text) <= width) return [text]
    const lines: string[] = []
    for (const word of text.split(' ')) {
      const line = lines.at(-1)
      if (line !== undefined && this.widthOf(`${line} ${word}`) <= width) lines[lines.length - 1] = `${line} ${word}`
      else for (const piece of this.pieces(word, width)) lines.push(piece)
    }
    return lines
  }

  private *pieces(text: string, width: number): Generator<string, void> {
    let [piece, used] = ['', 0]
    for (const grapheme of graphemesOf(text)) {
      const needed = this.measure(grapheme)
      if (piece && used + needed > width) {
        yield piece
        ;[piece, used] = ['', 0]
      }
      piece += grapheme
      used += needed
    }
    yield piece
  }
}
