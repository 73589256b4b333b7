import type { Command } from 'commander'
import type { SimulateOptions } from '../../sim/command.js'

const EXAMPLES = `
Flags change the scenario's settings and add to its faults. The seed chooses when a fault strikes, and whom.

Examples:
  episteme simulate --nodes 20 --records 500 --governance sovereign --seed 7
  episteme simulate --loss 20% --partitions 2 --crashes 3 --report run.html
  episteme simulate --scenario storm
  episteme simulate --real --partitions 2 --crashes 2`

export function addSimulateCommand(program: Command): void {
  program
    .command('simulate')
    .description('play a workload and faults on a simulated cluster, and check that every node ends right')
    .option('--scenario <name or file>', 'a built-in scenario, or a TOML file of your own')
    .option('--list', 'list the built-in scenarios')
    .option('--seed <n>', 'the same seed gives the same run (default: 1)')
    .option('--real', 'run real processes in real time, with kill -9 for crashes (default: 4 nodes for 15s)')
    .optionsGroup('Cluster and workload:')
    .option('--nodes <n>', 'honest nodes (default: 5)')
    .option('--records <n>', 'records that clients write (default: 200)')
    .option('--governance <model>', 'enterprise, sovereign or commons (default: commons)')
    .option('--edition <1 or 2>', 'the edition of the rules (default: 1)')
    .option('--writers <who>', 'anyone or ranked; needs edition 2 (default: anyone)')
    .option('--default-lens <lens>', 'trust, recency, consensus or weighted; needs edition 2 (default: trust)')
    .option('--erasure <mode>', 'off, one_operator or two_operators; needs edition 2 (default: off)')
    .option(
      '--workload <names>',
      'any of claims, corrections, edit_wars, lock_races, demotions, takedowns, appeals, stolen_keys, floods, random, ' +
        'crowds, and under edition 2 locked_rivals, locked_edits, locked_retractions, backdating, old_citations, ' +
        'ended_epochs, swarms, and with erasure erasures, erased_rulings, unseen_erasures, refused_erasures, ' +
        'with commas between (default: a mix that suits the model)'
    )
    .option('--duration <time>', 'how long the writing goes on (default: 60s)')
    .option('--patience <time>', 'how long the cluster then has to converge (default: 10m)')
    .option('--gossip <on or off>', 'off leaves everything to anti-entropy (default: on)')
    .option('--flood <n>', 'quarantine a key that writes more than n records a minute')
    .optionsGroup('Faults:')
    .option('--loss <share>', 'messages lost, such as 0.2 or 20%')
    .option('--delay <time>', 'the average one-way delay of a link (default: 20ms)')
    .option('--duplication <share>', 'gossip messages that arrive twice')
    .option('--reordering <share>', 'gossip messages that are held back')
    .option('--partitions <n>', 'partitions, some of them one-way')
    .option('--crashes <n>', 'power cuts, which lose unflushed writes')
    .option('--restores <n>', 'nodes restored from an old backup')
    .option('--churn <n>', 'nodes replaced by new, empty ones')
    .option('--damage <n>', 'flipped bits, and lost or cut files, on the disks of running and stopped nodes')
    .option('--skew <time>', "put one node's clock out for a while, such as -1h")
    .option('--dishonest <kinds>', 'add a dishonest peer for each of forge, withhold, replay, stall, lie that you list')
    .optionsGroup('Output:')
    .option('--json', 'print the summary as JSON')
    .option('--report <file>', "write an HTML page that plots each node's progress")
    .option('--trace <file>', 'write a line for every event')
    .addHelpText('after', EXAMPLES)
    .action(async (_options: unknown, command: Command) => {
      // Loaded only now, so that other commands start fast.
      const { runSimulateCommand } = await import('../../sim/command.js')
      await runSimulateCommand(command.optsWithGlobals<SimulateOptions>())
    })
}
