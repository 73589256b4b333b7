/**
 * The truth of a store: its records and events in the order of admission, in files that are only appended to,
 * but for the frames of erased records. A position counts bytes from the start of the first file, and each file is named by its own, so a missing one shows.
 */
import type { Alarm, Finding } from '../damage.js'
import { type Files, JOURNAL_FOLDER } from '../disk/volume.js'
import { blankFor } from './entries.js'
import {
  decodeFrame,
  encodeCommit,
  endOfCommits,
  type Frame,
  framesIn,
  type Hole,
  overwriteFrame,
  type Place,
  type StoredFrame,
  type Stretch
} from './frames.js'

/** Small enough to set aside or rewrite whole. */
const FILE_BYTES = 32 * 1024 * 1024
const FILE_NAME = /^\d{15}\.log$/
const REWRITTEN_FILE = 'rewritten.tmp'
const REWRITTEN_BYTES = 4 * 1024 * 1024

const nameAt = (start: number): string => `${String(start).padStart(15, '0')}.log`

function stretchesIn(files: Files): Stretch[] {
  return [...files.sizes()]
    .filter(([name]) => FILE_NAME.test(name))
    .map(([name, size]) => ({ name, start: parseInt(name), end: parseInt(name) + size }))
    .sort((a, b) => a.start - b.start)
}

export class Journal {
  /** Where each file begins. */
  private readonly starts: { start: number; name: string }[]
  /** Where the next commit goes. */
  end: number

  constructor(
    private readonly files: Files,
    private readonly alarm: Alarm
  ) {
    const stretches = stretchesIn(files)
    this.starts = stretches
    this.end = stretches.at(-1)?.end ?? 0
  }

  static create(files: Files): Promise<void> {
    return files.write(nameAt(0), 0, Buffer.alloc(0))
  }

  /** Checks that no file is missing or cut, and drops a last commit that a crash interrupted. */
  async settle(indexedUpTo: number): Promise<void> {
    this.checkSizes(indexedUpTo)
    if (this.end === indexedUpTo) return
    const end = endOfCommits(this.items(indexedUpTo), indexedUpTo)
    if (typeof end !== 'number') throw this.alarm(this.findingOf(end))
    const { name, start } = this.fileAt(this.end)
    if (end < start) throw this.alarm(this.findingOf({ position: end, length: start - end }))
    await this.files.cut(name, end - start)
    this.end = end
  }

  /** Throws unless the files follow on from each other, at least up to `position`. */
  checkSizes(position: number): void {
    const stretches = stretchesIn(this.files)
    let reached = 0
    for (const { start, end } of [...stretches, { start: position, end: position }]) {
      if (start > reached) throw this.alarm(this.findingOf({ position: reached, length: start - reached }, true))
      reached = end
    }
    if (stretches.length === 0) throw this.alarm({ file: `${JOURNAL_FOLDER}/${nameAt(0)}`, problem: 'it is gone' })
  }

  isGone(): boolean {
    return this.starts.length === 0
  }

  /** Says at once where the frames go. Nothing more may be appended until they are flushed. */
  append(frames: readonly Frame[]): { places: Place[]; flushed: Promise<void> } {
    const { bytes, places } = encodeCommit(frames, this.end)
    if (this.end - this.fileAt(this.end).start >= FILE_BYTES)
      this.starts.push({ start: this.end, name: nameAt(this.end) })
    const { name, start } = this.fileAt(this.end)
    const flushed = this.files.write(name, this.end - start, bytes).then(() => void (this.end += bytes.length))
    return { places, flushed }
  }

  read(place: Place): StoredFrame {
    const { name, start } = this.fileAt(place.position)
    const frame = decodeFrame(this.files.read(name, place.position - start, place.length), place.position)
    if (frame) return frame
    throw this.alarm(this.findingOf(place))
  }

  /**
   * Blanks the frames at `places`, which are in order, as far as they lie in one file, and returns the rest. The file is
   * copied, as a write in place could be torn. Nothing may be appended meanwhile.
   */
  async blank(places: readonly Place[]): Promise<readonly Place[]> {
    const { name, start } = this.fileAt(places[0]?.position ?? 0)
    const end = this.starts.find((file) => file.start > start)?.start ?? this.end
    let rest = places
    for (let from = start; from < end;) {
      const within = rest.filter(({ position }) => position < Math.min(end, from + REWRITTEN_BYTES))
      const last = within.at(-1)
      const to = Math.max(Math.min(end, from + REWRITTEN_BYTES), last ? last.position + last.length : 0)
      const bytes = this.files.read(name, from - start, to - from)
      if (bytes.length < to - from) throw this.alarm(this.findingOf({ position: from, length: to - from }))
      for (const place of within) overwriteFrame(bytes, from, blankFor(this.read(place)))
      await this.files.write(REWRITTEN_FILE, from - start, bytes)
      ;[from, rest] = [to, rest.slice(within.length)]
    }
    this.files.rename(REWRITTEN_FILE, name)
    return rest
  }

  /** The end of the last whole commit, in a journal that may have holes. It is no less than `indexedUpTo`. */
  soundEnd(indexedUpTo: number): number {
    for (let from = Math.max(indexedUpTo, this.fileAt(this.end).start); ;) {
      const end = endOfCommits(this.items(from), from)
      if (typeof end === 'number') return end
      from = end.position + end.length
    }
  }

  /** Every frame and hole between two positions. A missing file is a hole too. */
  *items(from = 0, to = this.end): Generator<StoredFrame | Hole> {
    let reached = from
    for (const stretch of stretchesIn(this.files)) {
      const end = Math.min(stretch.end, to)
      if (end <= reached || stretch.start >= to) continue
      if (stretch.start > reached) yield { hole: true, position: reached, length: stretch.start - reached }
      yield* framesIn(this.files, { ...stretch, end }, Math.max(reached, stretch.start))
      reached = end
    }
    if (to > reached) yield { hole: true, position: reached, length: to - reached }
  }

  /** As `items`, where a hole is not to be passed over. */
  *frames(from = 0, to = this.end): Generator<StoredFrame> {
    for (const item of this.items(from, to)) {
      if ('hole' in item) throw this.alarm(this.findingOf(item))
      yield item
    }
  }

  findingOf({ position, length }: Place, missing = false): Finding {
    const { name, start } = this.fileAt(position)
    const problem = `${length} bytes from byte ${position - start} on are ${missing ? 'missing' : 'altered or missing'}`
    return { file: `${JOURNAL_FOLDER}/${name}`, problem }
  }

  private fileAt(position: number): { start: number; name: string } {
    return this.starts.findLast(({ start }) => start <= position) ?? { start: 0, name: nameAt(0) }
  }
}
