// Opens a sample store as a starting node does, which migrates or repairs it, and gets SIGKILL just before its Nth
// call that changes the disk. If it lives, it prints those calls.
//   node scripts/faults/open-and-die.js FOLDER N
import { dieAtCall } from './fatal-call.js'

const [data, fatal] = process.argv.slice(2)
const { calls } = dieAtCall(Number(fatal))

const { withSampleReplica } = await import('./sample-replica.js')
await withSampleReplica(data, () => undefined)
console.log(JSON.stringify(calls))
