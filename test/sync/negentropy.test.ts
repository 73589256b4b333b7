import fc from 'fast-check'
import { nip77 } from 'nostr-tools'
import { describe, expect, it } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { parse } from '../../src/sync/byte-reader.js'
import { advance, answer, initiate } from '../../src/sync/negentropy.js'
import { readRanges } from '../../src/sync/negentropy-format.js'
import { arraySet, hexIds, itemOf } from './array-set.js'

const SMALL_FRAME = 1500
const MOST_TRIPS = 2000

const many = (count, timeOf = (n) => n) => Array.from({ length: count }, (_, n) => itemOf(n, timeOf(n)))

/** Runs a reconciliation to its end. `listed` is every id that the responder named. */
function reconcile(ours, respond, frameBytes) {
  const result = { listed: new Set(), trips: 0, bytes: 0, longest: 0 }
  for (let message = initiate(ours); message;) {
    const reply = respond(message)
    const step = advance(ours, reply, frameBytes)
    if (step.flaw || ++result.trips > MOST_TRIPS) throw new Error(step.flaw ?? 'It does not end.')
    for (const { ids } of step.listings) for (const id of ids) result.listed.add(id)
    result.bytes += message.length + reply.length
    result.longest = Math.max(result.longest, message.length, reply.length)
    message = step.next
  }
  return result
}

function pull(ourItems, theirItems, frameBytes = LIMITS.syncFrameBytes, respond = undefined) {
  const theirs = arraySet(theirItems)
  const result = reconcile(
    arraySet(ourItems),
    respond ?? ((message) => answer(theirs, message, frameBytes)),
    frameBytes
  )
  const held = new Set(hexIds(ourItems))
  return { ...result, needed: [...result.listed].filter((id) => !held.has(id)).sort() }
}

/** Runs of items that both sides, or only one, hold. */
const layouts = (times) =>
  fc
    .array(fc.tuple(fc.constantFrom('both', 'both', 'ours', 'theirs'), fc.integer({ min: 1, max: 150 }), times), {
      maxLength: 14,
      size: 'max'
    })
    .map((runs) => {
      const sides = { both: [], ours: [], theirs: [] }
      runs.forEach(([side, count, { from, step }], run) => {
        for (let n = 0; n < count; n++) sides[side].push(itemOf(`${run}/${n}`, from + n * step))
      })
      return sides
    })

const smallTimes = fc.record({ from: fc.nat(500), step: fc.nat(3) })
const anyTimes = fc.oneof(
  smallTimes,
  fc.record({ from: fc.integer({ min: 1.7e12, max: 1.8e12 }), step: fc.nat(1000) }),
  fc.record({ from: fc.constant(Number.MAX_SAFE_INTEGER), step: fc.constantFrom(0, -1) })
)

describe('reconciliation', () => {
  it('finds exactly what we lack, within any frame limit', () => {
    const frames = fc.oneof(fc.integer({ min: 1250, max: 5000 }), fc.constant(LIMITS.syncFrameBytes))
    const property = fc.property(layouts(anyTimes), frames, ({ both, ours, theirs }, frameBytes) => {
      const { needed, longest } = pull([...both, ...ours], [...both, ...theirs], frameBytes)
      expect(needed).toEqual(hexIds(theirs))
      expect(longest).toBeLessThanOrEqual(frameBytes)
    })
    fc.assert(property, { seed: 1, numRuns: 80 })
  })

  it('settles equal sets in one round trip of 21 bytes', () => {
    const items = many(5000)
    expect(pull(items, items)).toMatchObject({ trips: 1, bytes: 21, needed: [] })
  })

  it('opens with an empty id list when it holds nothing', () => {
    expect([...initiate(arraySet([]))]).toEqual([0x61, 0, 0, 2, 0])
  })

  it('tells a later version which one it speaks', () => {
    expect([...answer(arraySet(many(1)), Uint8Array.of(0x62, 9), SMALL_FRAME)]).toEqual([0x61])
  })

  it('carries a bound at the latest time there is', () => {
    const items = many(100, () => Number.MAX_SAFE_INTEGER)
    expect(pull(items.slice(1), items).needed).toEqual(hexIds(items.slice(0, 1)))
  })

  it('pays for the differences, not for the size of the sets', () => {
    const items = many(50_000, (n) => 1.7e12 + n)
    const { needed, bytes, trips } = pull(
      items.filter((_, n) => n % 5000 !== 77),
      items
    )
    expect(needed).toHaveLength(10)
    expect(trips).toBeLessThanOrEqual(3)
    expect(bytes).toBeLessThan(20_000)
  })
})

describe('a message that runs out of room', () => {
  const items = many(1200)

  it('ends with the fingerprint of exactly the range that it claims', () => {
    const theirs = arraySet(items)
    let remainders = 0
    const respond = (message) => {
      const reply = answer(theirs, message, SMALL_FRAME)
      let begin = 0
      for (const range of parse(reply, (reader) => [...readRanges(reader)])) {
        const end = theirs.countBefore(range.upper.time, range.upper.idPrefix)
        if (range.mode === 'fingerprint') expect(range.fingerprint).toEqual(theirs.fingerprint(begin, end))
        if (range.mode === 'fingerprint' && end === theirs.size) remainders++
        begin = end
      }
      return reply
    }
    for (const every of [2, 7, 50]) {
      pull(
        items.filter((_, n) => n % every !== 0),
        items,
        SMALL_FRAME,
        respond
      )
    }
    pull([], items, SMALL_FRAME, respond)
    expect(remainders).toBeGreaterThan(20)
  })

  // If the closing fingerprint left out the range that did not fit, one who lacks just that range would agree.
  it('loses nothing when we lack the whole of the range that straddles the limit', () => {
    for (let from = 20; from < 1100; from += 15) {
      const lacks = (n) => n < 3 || (n >= from && n < from + 90)
      const { needed } = pull(
        items.filter((_, n) => !lacks(n)),
        items,
        SMALL_FRAME
      )
      expect(needed).toEqual(hexIds(items.filter((_, n) => lacks(n))))
    }
  })

  it('also stops after a bounded number of ranges, however small their answers', () => {
    const theirs = arraySet(items)
    const empty = [1, 0, 1, ...theirs.fingerprint(0, 0)]
    const message = Buffer.from([0x61, ...Array.from({ length: LIMITS.syncRangesPerMessage + 9 }, () => empty).flat()])
    const ranges = parse(answer(theirs, message, LIMITS.syncFrameBytes), (reader) => [...readRanges(reader)])
    expect(ranges.map(({ mode }) => mode)).toEqual(['skip', 'fingerprint'])
  })
})

// Its varints overflow past 31 bits, so the times are small.
describe('against nostr-tools', () => {
  function outsider(items) {
    const storage = new nip77.NegentropyStorageVector()
    for (const { time, id } of items) storage.insert(time, id.toString('hex'))
    storage.seal()
    return new nip77.Negentropy(storage, 60_000)
  }

  it('answers its initiator, which learns both differences', () => {
    const property = fc.property(layouts(smallTimes), fc.boolean(), ({ both, ours, theirs }, cramped) => {
      const set = arraySet([...both, ...ours])
      const initiator = outsider([...both, ...theirs])
      const [have, need] = [new Set(), new Set()]
      for (let message = initiator.initiate(); message;) {
        const reply = answer(set, Buffer.from(message, 'hex'), cramped ? SMALL_FRAME : LIMITS.syncFrameBytes)
        message = initiator.reconcile(reply.toString('hex'), have.add.bind(have), need.add.bind(need))
      }
      expect([[...have].sort(), [...need].sort()]).toEqual([hexIds(theirs), hexIds(ours)])
    })
    fc.assert(property, { seed: 2, numRuns: 20 })
  })

  // It has no responder: where one would send its own ids, it only notes the difference. So each side finds a part.
  it('initiates with it, and between them they find every difference', () => {
    const property = fc.property(layouts(smallTimes), ({ both, ours, theirs }) => {
      const responder = outsider([...both, ...theirs])
      const foundThere = new Set()
      const respond = (message) => {
        const reply = responder.reconcile(Buffer.from(message).toString('hex'), (id) => foundThere.add(id))
        return Buffer.from(reply ?? '61', 'hex')
      }
      const { needed } = pull([...both, ...ours], [], LIMITS.syncFrameBytes, respond)
      expect([...needed, ...foundThere].sort()).toEqual(hexIds(theirs))
    })
    fc.assert(property, { seed: 3, numRuns: 20 })
  })
})

describe('hostile bytes', () => {
  const set = arraySet(many(600))
  const huge = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f]
  const latest = [0x90, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0]

  it.each([
    ['nothing', [], 'ends too soon'],
    ['another protocol', [0x7b], 'version 1'],
    ['an endless number', [0x61, ...Array(50).fill(0x80)], 'too large'],
    ['a number past 2^53', [0x61, ...huge, 0, 0], 'too large'],
    ['times that add up past 2^53 - 1', [0x61, ...latest, 0, 0, 2, 0, 0], 'beyond 2^53'],
    ['a long prefix', [0x61, 1, 33], 'longer than an id'],
    ['a bound that goes back', [0x61, 5, 1, 9, 0, 1, 1, 8, 0], 'out of order'],
    ['an unknown mode', [0x61, 0, 0, 3], 'unknown mode'],
    ['more ids than bytes', [0x61, 0, 0, 2, ...latest], 'ends too soon']
  ])('names the flaw in %s', (_, bytes, flaw) => {
    expect(answer(set, Uint8Array.from(bytes), SMALL_FRAME).flaw).toContain(flaw)
  })

  it('never throws or outgrows the frame on a damaged message', () => {
    const whole = answer(arraySet(many(500)), initiate(set), LIMITS.syncFrameBytes)
    const damaged = fc.tuple(fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255))), fc.nat(whole.length * 2))
    const property = fc.property(damaged, ([changes, length]) => {
      const message = Buffer.from(whole)
      for (const [at, byte] of changes) message[at] = byte
      const reply = answer(set, message.subarray(0, length), SMALL_FRAME)
      const step = advance(set, message.subarray(0, length), SMALL_FRAME)
      for (const sent of [reply.flaw ? undefined : reply, step.next].filter(Boolean)) {
        expect(sent.length).toBeLessThanOrEqual(SMALL_FRAME)
        expect(parse(sent, (reader) => [...readRanges(reader)])).toBeInstanceOf(Array)
      }
    })
    fc.assert(property, { seed: 4, numRuns: 1500 })
  })
})
