/** The commands, by the module that defines them. Only the one that is asked for is loaded. */
import { Command } from 'commander'
import { packageVersion } from '../../version.js'
import { helpLayout, helpOutput } from '../printing/help.js'

type Define = (program: Command) => void

const addDemoCommand: Define = (program) => {
  program
    .command('demo')
    .description('tour a temporary three-node cluster')
    .addHelpText('after', '\nExample:\n  episteme demo')
    .action(async () => (await import('../commands/demo.js')).runDemo())
}

async function loadCompletionCommand(): Promise<Define> {
  const { addCompletionCommand } = await import('../commands/completion.js')
  return (program) => addCompletionCommand(program, createProgram)
}

const MODULES: [heading: string, commands: string, load: () => Promise<Define>][] = [
  ['Running', 'cluster', async () => (await import('../commands/cluster.js')).addClusterCommands],
  ['Running', 'init invite join', async () => (await import('../commands/setup.js')).addSetupCommands],
  ['Running', 'start', async () => (await import('../commands/start.js')).addStartCommand],
  ['Running', 'mcp', async () => (await import('../commands/mcp.js')).addMcpCommand],
  ['Running', 'status sync', async () => (await import('../commands/status.js')).addStatusCommands],
  ['Writing', 'set unset predicate', async () => (await import('../commands/set.js')).addSetCommands],
  ['Writing', 'key', async () => (await import('../commands/key.js')).addKeyCommands],
  [
    'Writing',
    'assert endorse withdraw supersede revert reassert epoch',
    async () => (await import('../commands/write.js')).addWriteCommands
  ],
  ['Writing', 'import', async () => (await import('../commands/import.js')).addImportCommand],
  ['Reading', 'get search diff', async () => (await import('../commands/find.js')).addFindCommands],
  ['Reading', 'history conflicts why', async () => (await import('../commands/read.js')).addReadCommands],
  ['Reading', 'cite', async () => (await import('../commands/cite.js')).addCiteCommand],
  ['Reading', 'open', async () => (await import('../commands/open.js')).addOpenCommand],
  ['Reading', 'watch', async () => (await import('../commands/watch.js')).addWatchCommand],
  ['Governing', 'undo', async () => (await import('../commands/undo.js')).addUndoCommand],
  ['Governing', 'lock unlock locks', async () => (await import('../commands/lock.js')).addLockCommands],
  ['Governing', 'trust', async () => (await import('../commands/trust.js')).addTrustCommand],
  ['Governing', 'protect spare audit', async () => (await import('../commands/govern.js')).addGovernCommands],
  ['Governing', 'quarantine', async () => (await import('../commands/quarantine.js')).addQuarantineCommand],
  ['Governing', 'erase', async () => (await import('../commands/erase.js')).addEraseCommand],
  ['Governing', 'lift appeal appeals dismiss', async () => (await import('../commands/appeals.js')).addAppealCommands],
  ['Governing', 'governance', async () => (await import('../commands/governance.js')).addGovernanceCommands],
  ['Backup', 'export restore', async () => (await import('../commands/backup.js')).addBackupCommands],
  ['Backup', 'verify', async () => (await import('../commands/verify.js')).addVerifyCommand],
  ['Trying it out', 'simulate', async () => (await import('../commands/simulate.js')).addSimulateCommand],
  ['Trying it out', 'demo', () => Promise.resolve(addDemoCommand)],
  ['Your shell', 'completion', loadCompletionCommand]
]

/** With no command, or an unknown one, all are loaded so that help and suggestions are complete. */
export async function createProgram(wanted: string | undefined): Promise<Command> {
  const program = new Command('episteme')
    .description('Share signed claims between peers, and correct them under rules that every node enforces.')
    .version(packageVersion())
    .enablePositionalOptions()
    .exitOverride()
    .configureHelp(helpLayout)
    .configureOutput(helpOutput)
    .showHelpAfterError('(add --help for the usage and an example)')
    .addHelpText(
      'after',
      '\nExample:\n  episteme cluster up\n  episteme set ABW capital Oranjestad\n  episteme get ABW --node 2'
    )
  const matching = MODULES.filter(([, commands]) => commands.split(' ').includes(wanted ?? ''))
  for (const [heading, , load] of matching.length > 0 ? matching : MODULES) {
    const define = await load()
    define(program.commandsGroup(`${heading}:`))
  }
  return program
}
