/**
 * What is this node's alone, and comes and goes: pending records, rejections, answers kept for retries. The journal
 * would keep it for ever and the index may be thrown away, so it has a file of its own, which is rewritten when most
 * of it is stale. Memory holds where each value lies.
 */
import type { Alarm, Finding } from '../damage.js'
import type { Changes } from '../disk/database.js'
import { type Files, JOURNAL_FOLDER } from '../disk/volume.js'
import { decodeFrame, encodeCommit, endOfCommits, type Frame, framesIn } from '../journal/frames.js'
import type { Hole, Place, StoredFrame } from '../journal/frames.js'

const FILE = 'local.log'
const REWRITTEN_FILE = 'local.tmp'
/** A frame's `seq` counts commits, and its `number` is the length of the key that starts its payload. */
const FRAME = { put: 1, remove: 2 }
const STALE_BYTES_ALLOWED = 4 * 1024 * 1024
const REWRITTEN_TOGETHER = 256

export const LOCAL_LOG = `${JOURNAL_FOLDER}/${FILE}`

function frameOf(commit: number, key: string, value: Buffer | undefined): Frame {
  const payload = Buffer.concat([Buffer.from(key, 'latin1'), ...(value ? [value] : [])])
  return { type: value ? FRAME.put : FRAME.remove, seq: commit, number: key.length, payload }
}

const findingOf = ({ position, length }: Place): Finding => ({
  file: LOCAL_LOG,
  problem: `${length} bytes from byte ${position} on are altered or missing`
})

export class LocalLog {
  /** How many commits it has had. The index keeps that too, so that a lost end shows. */
  commits = 0
  private places = new Map<string, Place>()
  private liveBytes = 0
  private end = 0

  private constructor(
    private readonly files: Files,
    private readonly alarm: Alarm
  ) {}

  static create(files: Files): Promise<void> {
    return files.write(FILE, 0, Buffer.alloc(0))
  }

  static async open(files: Files, alarm: Alarm, commitsIndexed: number): Promise<LocalLog> {
    const log = new LocalLog(files, alarm)
    const size = log.size()
    const end = endOfCommits(log.items(size), 0)
    if (typeof end !== 'number') throw alarm(findingOf(end))
    log.load(end)
    if (log.commits < commitsIndexed) throw alarm({ file: LOCAL_LOG, problem: 'its end is altered or missing' })
    if (size > end || log.commits > commitsIndexed) await files.cut(FILE, end)
    return log
  }

  /** What can be read of a file that may be damaged. It is not to be written to. */
  static salvage(files: Files, alarm: Alarm, findings: Finding[]): LocalLog {
    const log = new LocalLog(files, alarm)
    findings.push(...log.load(files.sizes().get(FILE) ?? 0).map(findingOf))
    return log
  }

  get(key: string): Buffer | undefined {
    const place = this.places.get(key)
    if (!place) return undefined
    const frame = decodeFrame(this.files.read(FILE, place.position, place.length), place.position)
    if (frame) return frame.payload.subarray(frame.number)
    throw this.alarm(findingOf(place))
  }

  /** In the order in which they were last written. */
  keysStarting(prefix: string): string[] {
    return [...this.places.keys()].filter((key) => key.startsWith(prefix))
  }

  exists(): boolean {
    return this.files.sizes().has(FILE)
  }

  has(key: string): boolean {
    return this.places.has(key)
  }

  /** Resolves once the changes are flushed, to the function that shows them to readers. */
  async write(changes: Changes): Promise<() => void> {
    if (this.end > 2 * this.liveBytes + STALE_BYTES_ALLOWED) await this.rewrite()
    const frames = [...changes].map(([key, value]) => frameOf(this.commits + 1, key, value))
    const { bytes, places } = encodeCommit(frames, this.end)
    await this.files.write(FILE, this.end, bytes)
    this.commits++
    this.end += bytes.length
    return () => [...changes].forEach(([key, value], index) => this.note(key, places[index], value !== undefined))
  }

  /** Reads the file again, a frame at each step. */
  *check(): Generator<void> {
    if (this.size() < this.end) throw this.alarm({ file: LOCAL_LOG, problem: 'its end is missing' })
    const { places } = this
    for (const item of this.items(this.end)) {
      if ('hole' in item) throw this.alarm(findingOf(item))
      yield
      if (this.places !== places) return
    }
  }

  private size(): number {
    const size = this.files.sizes().get(FILE)
    if (size === undefined) throw this.alarm({ file: LOCAL_LOG, problem: 'it is gone' })
    return size
  }

  private items(end: number): Iterable<StoredFrame | Hole> {
    return framesIn(this.files, { name: FILE, start: 0, end })
  }

  private load(end: number): Hole[] {
    const holes: Hole[] = []
    for (const item of this.items(end)) {
      if ('hole' in item) {
        holes.push(item)
        continue
      }
      const { position, length, payload, number, type, seq } = item
      this.note(payload.toString('latin1', 0, number), { position, length }, type === FRAME.put)
      this.commits = Math.max(this.commits, seq)
    }
    this.end = end
    return holes
  }

  private note(key: string, place: Place | undefined, live: boolean): void {
    this.liveBytes -= this.places.get(key)?.length ?? 0
    this.places.delete(key)
    if (!place || !live) return
    this.places.set(key, place)
    this.liveBytes += place.length
  }

  /** Leaves no byte of what was removed or replaced. No write may be under way. */
  async rewrite(): Promise<void> {
    const moved = new Map<string, Place>()
    const keys = [...this.places.keys()]
    let end = 0
    const write = async (frames: Frame[]): Promise<Place[]> => {
      const { bytes, places } = encodeCommit(frames, end)
      await this.files.write(REWRITTEN_FILE, end, bytes)
      end += bytes.length
      return places
    }
    for (let at = 0; at < keys.length; at += REWRITTEN_TOGETHER) {
      const some = keys.slice(at, at + REWRITTEN_TOGETHER)
      const places = await write(some.map((key) => frameOf(0, key, this.get(key))))
      places.forEach((place, index) => moved.set(some[index] ?? '', place))
    }
    // Only the last frame has the count of commits, so that a cut anywhere shows.
    await write([frameOf(this.commits, '', undefined)])
    this.files.rename(REWRITTEN_FILE, FILE)
    this.places = moved
    this.end = end
  }
}
