/** Backpressure: a fixed amount that callers borrow from, waiting their turn while too little is left. */
export class Budget {
  private readonly queue: { amount: number; grant(): void }[] = []
  used = 0

  constructor(private readonly capacity: number) {}

  get exhausted(): boolean {
    return this.queue.length > 0
  }

  /** An amount past the whole capacity is granted once nothing else is borrowed. */
  borrow(amount: number): Promise<void> {
    return new Promise((grant) => {
      this.queue.push({ amount, grant })
      this.repay(0)
    })
  }

  repay(amount: number): void {
    this.used -= amount
    for (let next = this.queue[0]; next; next = this.queue[0]) {
      if (this.used > 0 && this.used + next.amount > this.capacity) return
      this.queue.shift()
      this.used += next.amount
      next.grant()
    }
  }
}
