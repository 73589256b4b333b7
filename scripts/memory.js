import { readFileSync } from 'node:fs'

/** One figure of a process's memory, as Linux names it: `VmHWM` is its peak, `RssFile` what it has mapped. */
export function memoryMiB(pid, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024
}
