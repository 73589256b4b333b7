// Opens a sample store whose purge is due, and gets SIGKILL just before its Nth call that changes the disk, writes to
// LevelDB among them. If it lives, it prints those calls, and how many came before the purge.
//   node scripts/faults/purge-and-die.js FOLDER N
import promises from 'node:fs/promises'
import { Level } from 'level'
import { dieAtCall } from './fatal-call.js'

const [data, fatal] = process.argv.slice(2)
const { calls, count } = dieAtCall(Number(fatal))
count(promises, 'rm')
count(Level.prototype, 'batch')

const { ERASING, withSampleReplica } = await import('./sample-replica.js')
const before = await withSampleReplica(data, () => calls.length, ERASING)
console.log(JSON.stringify({ calls, before }))
