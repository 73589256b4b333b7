/** Text with `{Column}` in it. `{{` and `}}` stand for the braces themselves. */
import { EpistemeError } from '../errors.js'
import { quoted } from './value.js'

const TOKEN = /\{\{|\}\}|\{(?<column>[^{}]+)\}|[{}]|[^{}]+/g

type Part = string | { readonly column: string }

export class Template {
  private readonly parts: Part[] = []
  readonly columns: readonly string[]
  /** The column, if the template is nothing but one. */
  readonly soleColumn: string | undefined

  constructor(
    readonly flag: string,
    readonly source: string
  ) {
    const parts = [...source.matchAll(TOKEN)].map(({ 0: token, groups }): Part => {
      if (groups?.column !== undefined) return { column: groups.column.trim() }
      if (token !== '{' && token !== '}') return token === '{{' || token === '}}' ? token.charAt(0) : token
      const advice = 'Write a column as {Name}, and a brace itself twice.'
      throw new EpistemeError('usage', `${flag} ${quoted(source)} has a stray ${token}. ${advice}`)
    })
    for (const part of parts) {
      const last = this.parts.at(-1)
      if (typeof part === 'string' && typeof last === 'string') this.parts.splice(-1, 1, last + part)
      else this.parts.push(part)
    }
    this.columns = this.parts.flatMap((part) => (typeof part === 'string' ? [] : [part.column]))
    this.soleColumn = this.parts.length === 1 ? this.columns[0] : undefined
  }

  fill(textOf: (column: string) => string): string {
    let text = ''
    for (const part of this.parts) text += typeof part === 'string' ? part : textOf(part.column)
    return text
  }

  /** Whether some cells, none of them empty, would give this name. */
  couldGive(name: string): boolean {
    let at = 0
    let afterColumn = false
    for (const [index, part] of this.parts.entries()) {
      if (typeof part !== 'string') at++
      else {
        const text = part.normalize('NFC')
        const isLast = index === this.parts.length - 1
        const found = !afterColumn ? at : isLast ? name.length - text.length : name.indexOf(text, at)
        if (found < at || !name.startsWith(text, found)) return false
        at = found + text.length
      }
      afterColumn = typeof part !== 'string'
    }
    return afterColumn ? at <= name.length : at === name.length
  }
}
