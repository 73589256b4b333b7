#!/usr/bin/env node
import { CommanderError } from 'commander'
import { errorJson } from '../contract/stale.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import { createProgram } from './parsing/program.js'
import { forbidColour } from './printing/colour.js'
import { humanise, noteFailure, printJson } from './printing/output.js'

const EXIT = { failed: 1, usage: 2, unreachable: 3 }
const EXIT_BY_CODE: Record<string, number> = {
  usage: EXIT.usage,
  bad_request: EXIT.usage,
  unreachable: EXIT.unreachable,
  stopped_node: EXIT.unreachable
}

/** The shared flags belong to each command, but people also type them before it. */
function withSharedFlagsLast(words: readonly string[]): string[] {
  let count = 0
  for (let word = words[0]; /^--(json|api|node|key|token-file|ca-file)(=|$)/.test(word ?? ''); word = words[count]) {
    count += word === '--json' || word?.includes('=') ? 1 : 2
  }
  const rest = words.slice(count)
  return rest.toSpliced(rest.includes('--') ? rest.indexOf('--') : rest.length, 0, ...words.slice(0, count))
}

function nobodyAnswered(error: Error): boolean {
  return !('status' in error) && (error.cause === undefined || codeOf(error.cause) === 'ECONNREFUSED')
}

function reportFailure(error: unknown, asJson: boolean): number {
  if (error instanceof CommanderError && error.exitCode === 0) return 0
  const code = error instanceof CommanderError ? 'usage' : (codeOf(error) ?? 'internal')
  const message = messageOf(error)
  if (asJson) printJson({ error: errorJson(code, message, error) })
  const advice =
    code === 'unreachable' && nobodyAnswered(error as Error)
      ? '\nStart one with "episteme cluster up" or "episteme start", or name another with --api.'
      : ''
  if (error instanceof EpistemeError) noteFailure(humanise(message) + advice)
  else if (error instanceof Error && 'syscall' in error) noteFailure(message)
  else if (!(error instanceof CommanderError))
    noteFailure(`Episteme failed through a fault of its own. Please report this:\n${(error as Error).stack}`)
  return EXIT_BY_CODE[code] ?? EXIT.failed
}

// A reader such as `head` may close the pipe early, which is no failure.
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE') process.exit(0)
  noteFailure(`The output can't be written: ${messageOf(error)}`)
  process.exit(EXIT.failed)
})

const words = withSharedFlagsLast(process.argv.slice(2))
const asJson = words.includes('--json')
if (asJson) forbidColour()
try {
  await (await createProgram(words[0])).parseAsync(words, { from: 'user' })
} catch (error) {
  process.exitCode = reportFailure(error, asJson)
}
