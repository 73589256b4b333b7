import { parse, TomlError } from 'smol-toml'
import { readTextFile } from '../files.js'

/** Reads a TOML file as people save it. `failure` makes the error from where and what the fault is. */
export function readToml(file: string, what: string, failure: (fault: string) => Error): Record<string, unknown> {
  try {
    return parse(readTextFile(file, what).replace(/\r\n?/g, '\n'))
  } catch (error) {
    if (!(error instanceof TomlError)) throw error
    // The library's message goes on to quote the lines around the fault, which may hold a token.
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '')
    throw failure(`${file}, line ${error.line}, column ${error.column}: ${cause}.`)
  }
}
