/** `--source` is free text in which `{Column}` is filled in. Any other brace is text, so it never spoils an import. */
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
    private readonly onNote: (note: string) => void
  ) {}

  /** Undefined if empty cells leave nothing of it. */
  fill(row: Row): string | undefined {
    const filled = this.text.replace(BRACED, (braced) => {
      const name = nameIn(braced)
      if (row.columns.has(name)) this.columns.add(name)
      else if (!this.columns.has(name)) return this.kept(braced)
      if (braced.startsWith('{{')) return braced.slice(1, -1)
      return row.columns.has(name) ? (row.cell(row.columns.indexOf(name))?.text.trim() ?? '') : ''
    })
    return filled === '' && this.text !== '' ? undefined : filled
  }

  private kept(braced: string): string {
    if (!this.strays.has(braced)) this.onNote(`In --source, ${quoted(braced)} names no column, so it stays text.`)
    this.strays.add(braced)
    return braced
  }
}
