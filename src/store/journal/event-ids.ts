/**
 * An event's id is its seq, plus an offset that belongs to the node's *life*: the time from one start to the next.
 * Offsets rise by a random step. So ids stay numbers that rise, and yet one from another node, or from a life that
 * a rolled-back folder never had, falls in none of this node's lives. Data format 1 had one life, with no offset.
 */
import type { Random } from '../../runtime.js'
import type { Transaction } from '../transaction.js'

const NOTE = 'life/'
const LEAST_STEP = 2 ** 32
/** About 230,000 lives fit below 2^53, and then the offsets begin again. */
const STEP_RANGE = 2 ** 36
const OFFSETS_END = 2 ** 53 - 2 ** 40

interface Life {
  readonly firstSeq: number
  readonly offset: number
}

export class EventIds {
  private readonly lives: Life[]
  private begun = false

  constructor(notes: ReadonlyMap<string, unknown>) {
    this.lives = [...notes]
      .filter(([name]) => name.startsWith(NOTE))
      .map(([name, offset]) => ({ firstSeq: Number(name.slice(NOTE.length)), offset: Number(offset) }))
      .sort((a, b) => a.firstSeq - b.firstSeq)
  }

  /** Notes this life in the first transaction that has events. */
  begin(transaction: Transaction, random: Random): void {
    const firstSeq = transaction.committed.lastSeq + 1
    if (this.begun || transaction.lastSeq < firstSeq) return
    const last = this.lives.at(-1)?.offset ?? 0
    const offset = (last < OFFSETS_END ? last : 0) + LEAST_STEP + Math.floor(random() * STEP_RANGE)
    transaction.setNote(NOTE + firstSeq, offset)
    this.lives.push({ firstSeq, offset })
    this.begun = true
  }

  idOf(seq: number): string {
    return String(seq + (this.lives.findLast(({ firstSeq }) => firstSeq <= seq)?.offset ?? 0))
  }

  /** `undefined` unless this node gave that id. */
  seqOf(id: string, lastSeq: number): number | undefined {
    const number = Number(id)
    // Where format 1 has left no events, a plain count is taken as it was then.
    const plain = this.lives[0]?.firstSeq === 1 && number <= lastSeq
    if (plain) return number
    return [0, ...this.lives.map(({ offset }) => offset)]
      .map((offset) => number - offset)
      .find((seq) => seq >= 0 && seq <= lastSeq && this.idOf(seq) === String(number))
  }
}
