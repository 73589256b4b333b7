/**
 * Virtual time, in whole milliseconds. Tasks run in order of time, then of scheduling, and every promise that they
 * set going settles as far as it can before time moves on. Nothing else may start work, so a run has one outcome.
 */
import { setImmediate as promisesSettled } from 'node:timers/promises'

type Task = () => void

export class Timeline {
  nowMs = 0
  private readonly due = new Map<number, Task[]>()

  at(ms: number, task: Task): void {
    const dueMs = Math.max(this.nowMs, Math.ceil(ms))
    const tasks = this.due.get(dueMs)
    if (tasks) tasks.push(task)
    else this.due.set(dueMs, [task])
  }

  after(delayMs: number, task: Task): void {
    this.at(this.nowMs + delayMs, task)
  }

  every(periodMs: number, task: Task): void {
    this.after(periodMs, () => {
      task()
      this.every(periodMs, task)
    })
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve))
  }

  /** Moves time on until `work` is done, and throws if that has not happened by `limitMs`. */
  async run<T>(work: Promise<T>, limitMs: number): Promise<T> {
    let done = false
    const finish = (): boolean => (done = true)
    work.then(finish, finish)
    for (await promisesSettled(); !done;) {
      const tasks = this.due.get(this.nowMs)
      if (tasks) {
        this.due.delete(this.nowMs)
        for (const task of tasks) task()
        await promisesSettled()
      } else if (++this.nowMs > limitMs) {
        throw new Error(`The simulation was still waiting after ${limitMs} virtual milliseconds.`)
      }
    }
    return work
  }
}
