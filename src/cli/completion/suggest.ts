/** What may come next on a command line, read from the commands' own definitions. */
import type { Argument, Command, Option } from 'commander'

export interface Suggestion {
  readonly word: string
  readonly description: string
}

/** The shell knows best how to complete a path. */
export type Suggestions = readonly Suggestion[] | 'files'

/** Where the words so far have led. */
interface Place {
  command: Command
  operands: number
  awaitingValue: Option | undefined
  flagsEnded: boolean
}

const NAMES_A_PATH = /\b(file|folder|path)\b/

function optionOf(command: Command, flag: string): Option | undefined {
  return command.options.find(({ long, short }) => flag === long || flag === short)
}

function placeAfter(program: Command, words: readonly string[]): Place {
  const place: Place = { command: program, operands: 0, awaitingValue: undefined, flagsEnded: false }
  for (const word of words) {
    if (place.awaitingValue) place.awaitingValue = undefined
    else if (place.flagsEnded) place.operands++
    else if (word === '--') place.flagsEnded = true
    else if (/^-\D/.test(word)) {
      const option = optionOf(place.command, word)
      if (option?.required) place.awaitingValue = option
    } else {
      const subcommand = place.command.commands.find((command) => command.name() === word)
      if (subcommand && place.operands === 0) place.command = subcommand
      else if (word !== 'help' || place.command.commands.length === 0) place.operands++
    }
  }
  return place
}

function valuesOf(taker: Option | Argument | undefined): Suggestions {
  if (!taker) return []
  if (taker.argChoices) return taker.argChoices.map((word) => ({ word, description: '' }))
  return NAMES_A_PATH.test('flags' in taker ? taker.flags : taker.name()) ? 'files' : []
}

function candidates({ command, operands, awaitingValue, flagsEnded }: Place, typed: string): Suggestions {
  if (awaitingValue) return valuesOf(awaitingValue)
  const help = command.createHelp()
  if (typed.startsWith('-') && !flagsEnded)
    return help.visibleOptions(command).flatMap(({ long, description }) => (long ? { word: long, description } : []))
  if (command.commands.length > 0 && operands === 0)
    return help.visibleCommands(command).map((one) => ({ word: one.name(), description: one.description() }))
  const last = command.registeredArguments.at(-1)
  return valuesOf(command.registeredArguments[operands] ?? (last?.variadic ? last : undefined))
}

/** `words` follow `episteme`, and the last is the one being typed. For `--flag=value`, the values alone are given. */
export function suggest(program: Command, words: readonly string[]): Suggestions {
  const [, flag, typed = ''] = /^(?:(--[^=]+)=)?(.*)$/s.exec(words.at(-1) ?? '') ?? []
  const found = candidates(placeAfter(program, [...words.slice(0, -1), ...(flag ? [flag] : [])]), typed)
  return found === 'files' ? found : found.filter(({ word }) => word.startsWith(typed))
}
