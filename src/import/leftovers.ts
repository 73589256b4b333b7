/** Finds the claims that an update retracts, once the whole file has been read. Hidden claims are left alone. */
import type { Reply } from '../contract/replies.js'
import { LIMITS } from '../limits.js'
import type { Claims } from './claims.js'
import { type Destination, type OwnClaim, ownClaims } from './destination.js'
import { type AllFacts, factKey, type FactName } from './repeats.js'
import { isFailure } from './row.js'

interface Search {
  readonly destination: Destination
  readonly rows: Pick<Claims, 'read' | 'couldMake'>
  readonly inFile: AllFacts
  /** Whether the file has many-valued facts, which may have lost values. */
  readonly hasMany: boolean
  /** Whose claims on facts that the file lacks are sought. */
  readonly signers: Iterable<string | undefined>
  readonly mostRows: number
}

interface Leftover {
  readonly fact: FactName
  readonly own: OwnClaim
}

async function* suspectFacts({ destination, rows, inFile, hasMany, signers }: Search): AsyncGenerator<FactName> {
  const { node, many } = destination
  for (const row of hasMany ? rows.read(many) : [])
    if (!isFailure(row) && many.has(row.predicate) && inFile.isFirstVisit(row)) yield row
  for (const signer of signers) {
    const request = { author: destination.signers(signer).publicKey, limit: LIMITS.importBatchRows }
    let last = ''
    for await (const { claims } of node.pages<Reply<'claims'>>('v1/claims', request)) {
      for (const claim of claims) {
        if (claim.kind !== 'assert') continue
        const fact = { subject: claim.subject, predicate: claim.predicate, signer }
        if (factKey(fact) !== last && rows.couldMake(fact.subject, fact.predicate) && !inFile.has(fact)) yield fact
        last = factKey(fact)
      }
    }
  }
}

export async function* leftovers(search: Search): AsyncGenerator<Leftover[]> {
  const { destination, inFile, mostRows } = search
  async function* among(facts: FactName[]): AsyncGenerator<Leftover[]> {
    const found = await ownClaims(destination, facts, false)
    const left = facts.flatMap((fact) =>
      (found.get(factKey(fact)) ?? [])
        .filter(({ record }) => record.kind === 'assert' && !inFile.has(fact, record.object))
        .map((own) => ({ fact, own }))
    )
    while (left.length > 0) yield left.splice(0, mostRows)
  }
  const facts: FactName[] = []
  for await (const fact of suspectFacts(search)) if (facts.push(fact) === mostRows) yield* among(facts.splice(0))
  yield* among(facts)
}
