/** `--source` is free text in which `{Column}` is filled in. Any other brace is text, so it never spoils an import. */
import type { Cells } from './cells.js'
import type { Row } from './row.js'
import { quoted } from './value.js'

const BRACED = /\{\{[^{}]+\}\}|\{[^{}]+\}/g

const nameIn = (braced: string): string => braced.replace(/[{}]/g, '').trim()

export class SourceTemplate {
  /** A JSON row may lack a field that others have. */
  private readonly columns = new Set<string>()
  private readonly strays = new Set<string>()

  constructor(
    private readonly text: string,
    private readonly cells: Cells,
    private readonly onNote: (note: string) => void
  ) {}

  /** Those that would be filled in, if there are such columns. */
  get names(): string[] {
    return (this.text.match(BRACED) ?? []).filter((braced) => !braced.startsWith('{{')).map(nameIn)
  }

  /** Undefined if empty cells leave nothing of it. */
  fill(row: Row): string | undefined {
    const filled = this.text.replace(BRACED, (braced) => {
      const name = nameIn(braced)
      if (row.columns.has(name)) this.columns.add(name)
      else if (!this.columns.has(name)) return this.kept(braced)
      if (braced.startsWith('{{')) return braced.slice(1, -1)
      return row.columns.has(name) ? (this.cells.named(row, name)?.text.trim() ?? '') : ''
    })
    return filled === '' && this.text !== '' ? undefined : filled
  }

  private kept(braced: string): string {
    if (!this.strays.has(braced)) this.onNote(`In --source, ${quoted(braced)} names no column, so it stays text.`)
    this.strays.add(braced)
    return braced
  }
}
