/** Help that fits the screen, examples and footers too. */
import { Help, type HelpConfiguration, type OutputConfiguration } from 'commander'
import { paint } from './colour.js'
import { note, print } from './output.js'
import { USUAL_WIDTH, widthOfScreen } from './terminal.js'

const MOST_FOR_TERMS = 0.4
const EXAMPLE = /^ +episteme /
// A flag stays with its value, and a quoted word in one piece.
const SHELL_PHRASE = /(?:--\S+ (?!-))?(?:'[^']*'|"[^"]*"|\S)+/g
const TITLE = /^Usage:|^[A-Z].*:$/

const widthOfHelp = (stream: NodeJS.WriteStream): number => widthOfScreen(stream) ?? USUAL_WIDTH

/** An example goes on after a backslash, so that it can still be pasted. */
function wrapLine(line: string, width: number): string {
  if (line.length <= width) return line
  const margin = /^ */.exec(line)?.[0] ?? ''
  const [parts, ending, indent] = EXAMPLE.test(line)
    ? [line.match(SHELL_PHRASE) ?? [], ' \\', `${margin}  `]
    : [line.trim().split(' '), '', margin]
  const lines: string[] = []
  let current = margin + (parts[0] ?? '')
  for (const part of parts.slice(1)) {
    if (`${current} ${part}${ending}`.length <= width) current += ` ${part}`
    else {
      lines.push(current + ending)
      current = indent + part
    }
  }
  return [...lines, current].join('\n')
}

function fitted(text: string, stream: NodeJS.WriteStream): string {
  const lines = text.replace(/\n$/, '').split('\n')
  return lines
    .map((line) => wrapLine(line, widthOfHelp(stream)).replace(TITLE, (title) => paint('heading', title)))
    .join('\n')
}

const standard = new Help()

export const helpLayout: HelpConfiguration = {
  minWidthToWrap: 1,
  subcommandTerm: (command) => standard.subcommandTerm(command).replace(' [options]', ''),
  padWidth: (command, helper) =>
    Math.min(standard.padWidth(command, helper), Math.floor((helper.helpWidth ?? USUAL_WIDTH) * MOST_FOR_TERMS)),
  /** A long term takes a line of its own, rather than squeeze every description. */
  formatItem(term, termWidth, description, helper) {
    const item = (shown: string): string => standard.formatItem.call(helper, shown, termWidth, description, helper)
    return term.length > termWidth && description ? `  ${term}\n${item('')}` : item(term)
  }
}

export const helpOutput: OutputConfiguration = {
  getOutHelpWidth: () => widthOfHelp(process.stdout),
  getErrHelpWidth: () => widthOfHelp(process.stderr),
  writeOut: (text) => print(fitted(text, process.stdout)),
  writeErr: (text) => note(fitted(text, process.stderr)),
  // An error repeats what was typed, which must not be taken for a title or an example.
  outputError: (text) => note(text.trimEnd().replace(/^error:/, (label) => paint('bad', label)))
}
