// Opens a sample store as a starting node does, which migrates or repairs it, and gets SIGKILL just before its Nth
// call that changes the disk. If it lives, it prints those calls.
//   node scripts/faults/open-and-die.js FOLDER N
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'

const [data, fatal] = process.argv.slice(2)
const calls = []
for (const name of ['write', 'writeFile', 'fsync', 'mkdir', 'rename', 'rm', 'rmdir', 'unlink']) {
  const real = fs[`${name}Sync`]
  fs[`${name}Sync`] = (...parameters) => {
    if (calls.push(`${name} ${parameters[0]}`) === Number(fatal)) process.kill(process.pid, 'SIGKILL')
    return real(...parameters)
  }
}
syncBuiltinESMExports()

const { withSampleReplica } = await import('./sample-replica.js')
await withSampleReplica(data, () => undefined)
console.log(JSON.stringify(calls))
