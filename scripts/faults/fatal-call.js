// Lets a process get SIGKILL just before its Nth call that changes the disk. Import the store only afterwards.
import { execFile } from 'node:child_process'
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'

/** Runs a script of this folder that dies at that call. At point 0 it lives. */
export function runUntil(script, data, point) {
  const words = [join(import.meta.dirname, script), data, String(point)]
  return new Promise((resolve) => execFile(process.execPath, words, (error, stdout) => resolve({ error, stdout })))
}

/** Returns the list of those calls, which fills as they are made, and `count`, to have another function count too. */
export function dieAtCall(fatal) {
  const calls = []
  function count(owner, name) {
    const real = owner[name]
    owner[name] = function (...parameters) {
      const call = `${name.replace(/Sync$/, '')} ${typeof parameters[0] === 'object' ? '' : parameters[0]}`
      if (calls.push(call) === fatal) process.kill(process.pid, 'SIGKILL')
      return real.apply(this, parameters)
    }
    syncBuiltinESMExports()
  }
  for (const name of ['write', 'writeFile', 'fsync', 'mkdir', 'rename', 'rm', 'rmdir', 'unlink'])
    count(fs, `${name}Sync`)
  return { calls, count }
}
