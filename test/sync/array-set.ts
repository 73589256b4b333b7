import { hash } from 'node:crypto'

const MODULUS = 2n ** 256n

const compare = (a, b) => (a.time === b.time ? Buffer.compare(a.id, b.id) : a.time - b.time)

export const itemOf = (name, time) => ({ time, id: hash('sha256', String(name), 'buffer') })

export const hexIds = (items) => items.map(({ id }) => id.toString('hex')).sort()

function varint(value) {
  const digits = [value & 127]
  while ((value >>>= 7) > 0) digits.unshift((value & 127) | 128)
  return Buffer.from(digits)
}

/** An OrderedSet that shares no code with the store's. */
export function arraySet(unsorted) {
  const items = unsorted.toSorted(compare)
  const sums = [0n]
  for (const { id } of items) sums.push(sums.at(-1) + BigInt(`0x${Buffer.from(id).reverse().toString('hex')}`))
  const checked = (begin, end) => {
    if (!(begin >= 0 && begin <= end && end <= items.length)) throw new RangeError(`No range ${begin} to ${end}`)
  }
  return {
    size: items.length,
    countBefore(time, idPrefix) {
      const bound = { time, id: Buffer.concat([idPrefix], 32) }
      let [low, high] = [0, items.length]
      while (low < high) {
        const middle = (low + high) >>> 1
        if (compare(items[middle], bound) < 0) low = middle + 1
        else high = middle
      }
      return low
    },
    items: (begin, end) => checked(begin, end) ?? items.slice(begin, end),
    fingerprint(begin, end) {
      checked(begin, end)
      const sum = Buffer.from(((sums[end] - sums[begin]) % MODULUS).toString(16).padStart(64, '0'), 'hex').reverse()
      return hash('sha256', Buffer.concat([sum, varint(end - begin)]), 'buffer').subarray(0, 16)
    }
  }
}
