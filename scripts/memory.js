import { readFileSync } from 'node:fs'

/** One figure of a process's memory, as Linux names it: `VmHWM` is its peak, `RssFile` what it has mapped. */
export function memoryMiB(pid, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024
}

const LOOK_EVERY_MS = 20

/** The peaks from now on of a process's own memory and of its mapped files. Linux keeps only that of their sum. */
export function watchMemory(pid) {
  const peaks = { ownMiB: 0, mappedMiB: 0 }
  function look() {
    try {
      peaks.ownMiB = Math.max(peaks.ownMiB, memoryMiB(pid, 'RssAnon'))
      peaks.mappedMiB = Math.max(peaks.mappedMiB, memoryMiB(pid, 'RssFile'))
    } catch {
      clearInterval(timer)
    }
  }
  const timer = setInterval(look, LOOK_EVERY_MS).unref()
  return peaks
}
