/** Completion by the Tab key. */
import { Argument, type Command, Option } from 'commander'
import { FILES, SCRIPTS, type Shell } from '../completion/scripts.js'
import { suggest } from '../completion/suggest.js'
import { print } from '../printing/output.js'

type CreateProgram = (wanted: string | undefined) => Promise<Command>

const EXAMPLES = `
Examples:
  episteme completion bash >> ~/.bashrc
  episteme completion zsh >> ~/.zshrc
  episteme completion fish > ~/.config/fish/completions/episteme.fish`

async function printSuggestions(words: readonly string[], createProgram: CreateProgram): Promise<void> {
  const found = suggest(await createProgram(words.length > 1 ? words[0] : undefined), words)
  const lines = found === 'files' ? [FILES] : found.map(({ word, description }) => `${word}\t${description}`)
  // All of it is our own text, and `print` would escape the tabs.
  process.stdout.write(lines.map((line) => `${line}\n`).join(''))
}

export function addCompletionCommand(program: Command, createProgram: CreateProgram): void {
  program
    .command('completion')
    .description('print a script that makes Tab complete commands and flags')
    .addArgument(new Argument('<shell>', 'your shell').choices(Object.keys(SCRIPTS)))
    .addOption(new Option('--suggest', 'for the script: what may follow the words after --').hideHelp())
    .allowExcessArguments()
    .addHelpText('after', EXAMPLES)
    .action(async (shell: Shell, options: { suggest?: boolean }, { args }: Command) => {
      if (options.suggest) await printSuggestions(args.slice(1), createProgram)
      else print(SCRIPTS[shell])
    })
}
