/**
 * Which keys copy each other. Right answers are alike anyway, so only shared mistakes show it. But a bloc that outvotes
 * everyone seems to make none. So keys that agree suspiciously often are counted once on trial, and are taken for
 * copies only if independent witnesses then show that they err together.
 */
import { type Credibility, estimate } from './credibility.js'
import { likelyPairs, type Pair, type Records } from './pairs.js'
import { add, at, NONE, SEVERAL, voicesFor, type Votes } from './votes.js'

/**
 * The closest pairs are tried first. Keys that agree on the share `accused` of contested facts are counted once, and
 * those that agree on the share `witnesses` make one witness. The last trial accuses nobody, and tests every pair.
 */
const TRIALS = [
  { accused: 0.98, witnesses: 0.92 },
  { accused: 0.88, witnesses: 0.8 },
  { accused: 0.7, witnesses: 0.7 },
  { accused: Infinity, witnesses: 0.7 }
]
/** By how many standard deviations a suspect pair agrees more than each does with the crowd. */
const SUSPECT_DEVIATIONS = 3
const TWINS = { shared: 20, agreement: 0.98 }
/** A value that is believed less than this counts as a mistake. */
const MISTAKE = 0.3
/** How often a near copy repeats a mistake, and how often the most unlike keys do by chance. */
const FIDELITY = 0.8
const LEAST_CHANCE = 0.05
/** The log odds that it takes, on top of those against any one key being the original. */
const PROOF = 4
const ALIBI_DEVIATIONS = 2
/** With this share of contested facts fought between camps that could each be one source, no camp is favoured. */
const MOST_IN_DOUBT = 0.1
const MOST_OVERTURNED_UNHEARD = 0.05

export interface Findings extends Credibility {
  /** By key: one member of its bloc, the same for all. A key that copies nobody is its own bloc. */
  readonly bloc: Int32Array
  /** Whether the claims can't tell accurate keys from copies. */
  readonly undecided: boolean
}

function blocsOf(keys: number, links: readonly Pair[]): Int32Array {
  const bloc = Int32Array.from({ length: keys }, (_, key) => key)
  function root(start: number): number {
    let key = start
    while (bloc[key] !== key) key = bloc[key] = at(bloc, at(bloc, key))
    return key
  }
  for (const [a, b] of links) {
    const [one, other] = [root(a), root(b)]
    bloc[Math.max(one, other)] = Math.min(one, other)
  }
  return bloc.map((_, key) => root(key))
}

/** By vote: the members of a bloc who back a value share one voice. */
function voicesOf({ keys, firstVote, voter }: Votes, bloc: Int32Array): Float32Array {
  const [voice, members] = [new Float32Array(voter.length), new Int32Array(keys)]
  for (let value = 0; value + 1 < firstVote.length; value++) {
    const [first, end] = [at(firstVote, value), at(firstVote, value + 1)]
    for (let vote = first; vote < end; vote++) add(members, at(bloc, at(voter, vote)), 1)
    for (let vote = first; vote < end; vote++) voice[vote] = 1 / at(members, at(bloc, at(voter, vote)))
    for (let vote = first; vote < end; vote++) members[at(bloc, at(voter, vote))] = 0
  }
  return voice
}

/** The share of contested facts on which two keys agree, or 0 if they agree with the crowd about as much. */
function suspicionOf(records: Records, pair: Pair): number {
  const { firstValue, firstVote } = records.votes
  let [shared, agreed, expected, variance] = [0, 0, 0, 0]
  records.compare(pair, (a, b) => {
    const fact = at(records.factOf, a)
    const others = at(firstVote, at(firstValue, fact + 1)) - at(firstVote, at(firstValue, fact)) - 1
    const backers = at(firstVote, a + 1) - at(firstVote, a) + at(firstVote, b + 1) - at(firstVote, b)
    const chance = (backers / 2 - 1) / others
    shared++
    if (a === b) agreed++
    expected += chance
    variance += chance * (1 - chance)
  })
  // A bloc that is most of the crowd can't stand out from it.
  if (shared >= TWINS.shared && agreed >= TWINS.agreement * shared) return agreed / shared
  return agreed - expected > SUSPECT_DEVIATIONS * Math.sqrt(variance) ? agreed / shared : 0
}

interface Hearing extends Credibility {
  readonly bloc: Int32Array
  readonly voice: Float32Array
}

/** Tells whether two keys repeat each other's mistakes more than their ranks, or the mistakes' popularity, explain. */
function copyTest(records: Records, hearing: Hearing, witness: Float32Array): (pair: Pair) => boolean {
  const { votes, factOf } = records
  const { keys, facts, firstValue, known } = votes
  const { rank, belief, range, voice } = hearing
  const [ofValue, ofFact] = [new Float64Array(belief.length), new Float64Array(facts)]
  // One voice against another shows no mistake, however sure the estimate is.
  const witnessed = new Uint8Array(facts)
  factOf.forEach((fact, value) => {
    add(ofFact, fact, (ofValue[value] = voicesFor(votes, voice, value)))
    if (known[fact] === value || (at(belief, value) > MISTAKE && voicesFor(votes, witness, value) > SEVERAL))
      witnessed[fact] = 1
  })
  function logOdds(value: number, follower: number, repeats: boolean): number {
    const fact = at(factOf, value)
    if (at(belief, value) >= MISTAKE || !witnessed[fact]) return 0
    const guessed = (1 - at(rank, follower)) / Math.max(range, at(firstValue, fact + 1) - at(firstValue, fact))
    const chance = Math.max(guessed, (at(ofValue, value) - 1) / at(ofFact, fact), LEAST_CHANCE)
    return Math.log(1 - FIDELITY + (repeats ? FIDELITY / chance : 0))
  }
  return (pair) => {
    let bothWays = 0
    records.compare(pair, (a, b) => (bothWays += logOdds(a, pair[1], a === b) + logOdds(b, pair[0], a === b)))
    return bothWays / 2 > PROOF + Math.log(keys) && !hasAlibi(records, belief, pair)
  }
}

/** Whether two keys err together far less often on known values than they are thought to elsewhere. */
function hasAlibi(records: Records, belief: Float64Array, pair: Pair): boolean {
  const onKnown = { agreed: 0, wrong: 0 }
  const elsewhere = { agreed: 0, wrong: 0 }
  records.compare(pair, (a, b) => {
    if (a !== b) return
    const tally = records.votes.known[at(records.factOf, a)] === NONE ? elsewhere : onKnown
    tally.agreed++
    tally.wrong += 1 - at(belief, a)
  })
  const expected = (onKnown.agreed * elsewhere.wrong) / Math.max(1, elsewhere.agreed)
  return expected - onKnown.wrong > ALIBI_DEVIATIONS * Math.sqrt(expected)
}

/** The share of contested facts that suspects win, with no outside support, against several voices. */
function shareInDoubt(votes: Votes, { belief, voice }: Hearing, witness: Float32Array): number {
  let [contested, inDoubt] = [0, 0]
  for (let fact = 0; fact < votes.facts; fact++) {
    const [first, end] = [at(votes.firstValue, fact), at(votes.firstValue, fact + 1)]
    let [isUnsupported, isOpposed] = [false, false]
    for (let value = first; value < end; value++) {
      if (voicesFor(votes, voice, value) < SEVERAL) continue
      if (at(belief, value) <= 0.5) isOpposed = true
      else isUnsupported = votes.known[fact] !== value && voicesFor(votes, witness, value) < SEVERAL
    }
    if (end - first > 1) contested++
    if (isUnsupported && isOpposed) inDoubt++
  }
  return inDoubt / Math.max(1, contested)
}

/** Whether the vote is often overturned on the word of keys that never differ there, and so could be one source. */
function restsOnOneWord(votes: Votes, { belief, bloc }: Hearing): boolean {
  const { facts, firstValue, firstVote, voter } = votes
  const members = new Int32Array(votes.keys)
  for (const root of bloc) add(members, root, 1)
  const backers = (value: number): Int32Array => voter.subarray(at(firstVote, value), at(firstVote, value + 1))
  let [contested, overturned] = [0, 0]
  for (let fact = 0; fact < facts; fact++) {
    const values = Array.from(
      { length: at(firstValue, fact + 1) - at(firstValue, fact) },
      (_, n) => at(firstValue, fact) + n
    )
    const best = values.reduce((a, b) => (at(belief, b) > at(belief, a) ? b : a))
    const others = values.filter((value) => value !== best).map(backers)
    if (others.length > 0) contested++
    if (votes.known[fact] !== NONE || !others.some(({ length }) => length > backers(best).length)) continue
    if (others.some((keys) => keys.some((key) => members[at(bloc, key)] === 1))) return false
    overturned++
  }
  return overturned > MOST_OVERTURNED_UNHEARD * contested && !votes.known.some((value) => value !== NONE)
}

export function findCopies(records: Records, given: ReadonlyMap<number, number>): Findings {
  const { votes } = records
  const pairs = likelyPairs(records)
  const suspicion = pairs.map((pair) => suspicionOf(records, pair))
  const copies: Pair[] = []
  const suspects = (least: number): Pair[] => pairs.filter((_, place) => at(suspicion, place) >= least)
  const blocsAt = (least: number): Int32Array => blocsOf(votes.keys, [...copies, ...suspects(least)])
  let last: Hearing | undefined
  function hear(bloc: Int32Array): Hearing {
    if (last?.bloc.every((root, key) => root === bloc[key])) return last
    const voice = voicesOf(votes, bloc)
    return (last = { bloc, voice, ...estimate(votes, voice, given) })
  }

  let witness: Float32Array = new Float32Array()
  for (const { accused, witnesses } of TRIALS) {
    const proven = blocsAt(Infinity)
    const tried = (accused === Infinity ? pairs : suspects(accused)).filter(([a, b]) => proven[a] !== proven[b])
    witness = voicesOf(votes, blocsAt(witnesses))
    if (tried.length === 0) continue
    for (const pair of tried.filter(copyTest(records, hear(blocsAt(accused)), witness))) copies.push(pair)
  }
  // The witnesses at one trial may have been shown at the next to be one source.
  const appeal = hear(blocsAt(Infinity))
  const hearing = hear(blocsOf(votes.keys, copies.filter(copyTest(records, appeal, appeal.voice))))
  const undecided = shareInDoubt(votes, hearing, witness) > MOST_IN_DOUBT || restsOnOneWord(votes, hearing)
  // Where the copies may be the accurate keys, counting them once could cost far more than a vote does.
  return { ...hearing, bloc: undecided ? blocsOf(votes.keys, []) : hearing.bloc, undecided }
}
