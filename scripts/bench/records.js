// The records that the benchmarks send. They are signed beforehand, once.
import { hash } from 'node:crypto'
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { signRecord } from '../../dist/record/signer.js'
import { nativeSigner } from '../../dist/record/sodium.js'
import { CACHE } from '../released.js'

export const CLUSTER = 'episteme-0123456789ab'
export const BATCH_RECORDS = 2000
export const FIRST_TIME = 1_700_000_000_000
const KEPT_CLAIMS = join(CACHE, 'claims')

export const seedOf = (name) => hash('sha256', name, 'buffer')
const signers = new Map()
const signerOf = (name) => signers.get(name) ?? signers.set(name, nativeSigner(seedOf(name))).get(name)
export const keyOf = (name) => signerOf(name).publicKey

export function sign(name, fields) {
  return signRecord({ v: 1, cluster: CLUSTER, author: keyOf(name), time: Date.now(), ...fields }, signerOf(name))
}

/** Fact number n. Subjects come in scattered order, which is the hard case for the indexes. */
export const factOf = (n) => ({ subject: `item/${Math.imul(n, 2654435761) >>> 0}`, predicate: 'population/1960' })

export const claim = (n, name = 'alice', fields = {}) =>
  sign(name, { kind: 'assert', time: FIRST_TIME + n, ...factOf(n), object: 54922 + n, ...fields })

export function correction(name, target, replacement) {
  const { time } = replacement.body
  return sign(name, {
    kind: 'supersede',
    time,
    target,
    replacement: replacement.id,
    type: 'invalidate',
    reason: 'revised'
  })
}

export function batchOf(records) {
  return { count: records.length, bytes: Buffer.concat(records.map(({ wire }) => wire)) }
}

export function batchesOf(records) {
  return Array.from({ length: Math.ceil(records.length / BATCH_RECORDS) }, (_, n) =>
    batchOf(records.slice(n * BATCH_RECORDS, (n + 1) * BATCH_RECORDS))
  )
}

/** Ten million take a quarter of an hour to sign, so each batch is kept in a file, named by its first claim's id. */
function keptBatch(first) {
  const file = join(KEPT_CLAIMS, claim(first).id)
  if (!existsSync(file)) {
    mkdirSync(KEPT_CLAIMS, { recursive: true })
    const draft = `${file}.${process.pid}`
    writeFileSync(draft, batchOf(Array.from({ length: BATCH_RECORDS }, (_, n) => claim(first + n))).bytes)
    renameSync(draft, file)
  }
  return { count: BATCH_RECORDS, bytes: readFileSync(file) }
}

/** Assertions number `from` up to `to`, by one key, in batches. */
export function assertions(from, to) {
  return Array.from({ length: (to - from) / BATCH_RECORDS }, (_, n) => keptBatch(from + n * BATCH_RECORDS))
}

/** By 1,000 keys: 30% supersessions of earlier claims, as many replacements, and 40% claims on new facts. */
export function mixed(count) {
  const records = []
  const current = []
  const author = () => `key ${(records.length * 7919) % 1000}`
  while (records.length < count) {
    for (let fresh = 0; fresh < 4; fresh++) {
      records.push(claim(current.length, author(), { time: FIRST_TIME + records.length }))
      current.push(records.at(-1).id)
    }
    for (let edit = 0; edit < 3; edit++) {
      const fact = (Math.imul(records.length, 2246822519) >>> 0) % current.length
      const [name, n] = [author(), records.length]
      const replacement = claim(fact, name, { time: FIRST_TIME + n, object: -n })
      records.push(replacement, correction(name, current[fact], replacement))
      current[fact] = replacement.id
    }
  }
  return batchesOf(records.slice(0, count))
}
