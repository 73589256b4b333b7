import { meritsOf } from '../../src/earn/method.js'
import { BallotBox } from '../../src/earn/votes.js'
import { weightOfRank } from '../../src/lens/lenses.js'
import { backersIn } from './sources.js'

export function earn(sources, known = 0) {
  const box = new BallotBox()
  backersIn(sources).forEach((backers, fact) => {
    const claims = [...backers.values()].flatMap((keys, value) => keys.map((key) => [value, key]))
    const truth = fact < known && backers.has(0) ? [...backers.keys()].indexOf(0) : undefined
    if (claims.length > 1) box.add({ claims, known: truth })
  })
  return meritsOf(box.close(sources.length))
}

/** In points, under the weighted lens, with ties as a fair pick. */
function accuracy(sources, rankOf) {
  const facts = backersIn(sources).filter(({ size }) => size > 0)
  let right = 0
  for (const backers of facts) {
    const choices = [...backers.values()].filter((keys) => keys.some((key) => rankOf(key) > 0)).length
    const weigh = (keys = []) => keys.reduce((sum, key) => sum + 1000 * weightOfRank(rankOf(key), choices) + 1, 0)
    const weights = [...backers.values()].map(weigh)
    const best = Math.max(...weights)
    if (weigh(backers.get(0)) === best) right += 1 / weights.filter((weight) => weight === best).length
  }
  return (100 * right) / facts.length
}

export function gainOverVote(sources, known?) {
  const { merits } = earn(sources, known)
  return accuracy(sources, (key) => merits[key].rank) - accuracy(sources, () => 0)
}
