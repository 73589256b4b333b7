/** The journal's files, in memory. What is written and not yet flushed may be lost, in whole or in part. */
import type { Dice } from '../dice.js'

interface File {
  bytes: Buffer
  length: number
  flushed: number
}

export class MemoryFiles {
  private readonly files = new Map<string, File>()

  sizes(): Map<string, number> {
    return new Map([...this.files].map(([name, { length }]) => [name, length]))
  }

  read(name: string, position: number, length: number): Buffer {
    const file = this.files.get(name)
    return Buffer.from(file?.bytes.subarray(position, Math.min(file.length, position + length)) ?? [])
  }

  write(name: string, position: number, bytes: Buffer): void {
    const file = (position > 0 && this.files.get(name)) || { bytes: Buffer.alloc(0), length: 0, flushed: 0 }
    const end = position + bytes.length
    if (end > file.bytes.length) file.bytes = Buffer.concat([file.bytes], Math.ceil(1.5 * end))
    file.bytes.fill(0, file.length, Math.max(file.length, position)).set(bytes, position)
    file.length = Math.max(file.length, end)
    this.files.set(name, file)
  }

  flush(name: string): void {
    const file = this.files.get(name)
    if (file) file.flushed = file.length
  }

  cut(name: string, length: number): void {
    const file = this.files.get(name)
    if (file) Object.assign(file, { length: Math.min(file.length, length), flushed: Math.min(file.flushed, length) })
  }

  flip(name: string, position: number, bit: number): void {
    const file = this.files.get(name)
    if (file) file.bytes[position] = (file.bytes[position] ?? 0) ^ (1 << bit)
  }

  rename(from: string, to: string): void {
    const file = this.files.get(from)
    this.files.delete(from)
    if (file) this.files.set(to, file)
  }

  remove(name: string): void {
    this.files.delete(name)
  }

  /** Keeps none of the unflushed bytes, or all, or those up to some point. */
  loseUnflushed(dice: Dice): void {
    for (const file of this.files.values()) {
      const { flushed, length } = file
      if (flushed < length) file.length = file.flushed = dice.pick([flushed, length, dice.between(flushed, length)])
    }
  }

  everyByte(): [name: string, bytes: Buffer][] {
    return [...this.files].map(([name, { length }]) => [name, this.read(name, 0, length)])
  }

  copy(): MemoryFiles {
    const copy = new MemoryFiles()
    for (const [name, { length }] of this.files) {
      copy.write(name, 0, this.read(name, 0, length))
      copy.flush(name)
    }
    return copy
  }
}
