/** Where an import goes and as whom, and what its keys have said there already. */
import { fetchAdvice } from '../client/checked.js'
import type { Reader } from '../client/reader.js'
import type { Reply } from '../contract/replies.js'
import { type CheckedClaim, checkedClaim } from '../edit/desk.js'
import { cardinalitySetting, predicateSetBy } from '../governance/settings.js'
import type { Advice } from '../record/compose.js'
import { valueKey } from '../record/order.js'
import type { Signer } from '../record/signer.js'
import { factKey, type FactName } from './repeats.js'
import { type Signers, signersUnder } from './signers.js'

export interface Destination extends Pick<Reply<'status'>, 'cluster' | 'flood'> {
  readonly node: Reader
  readonly erasure: string | undefined
  readonly signers: Signers
  /** The predicates that take many values. */
  readonly many: ReadonlySet<string>
}

export type OwnClaim = Reply<'lookup'>['facts'][number][number]

export interface Target {
  readonly record: CheckedClaim
  readonly advice: Advice
}

export async function destinationAt(node: Reader, signer: Signer): Promise<Destination> {
  const { cluster, flood } = await node.status()
  const [prefix, predicate] = cardinalitySetting('')
  const many = new Set<string>()
  const charter: Partial<Reply<'governance'>> = await node.governance()
  // A node of the first release has no settings, and its charter no edition.
  if (charter.edition)
    for await (const fact of node.facts({ subject_prefix: prefix, predicate, claims: false }))
      if (fact.value === 'many') many.add(predicateSetBy(fact) ?? '')
  return { node, cluster, flood, erasure: charter.erasure, signers: signersUnder(signer), many }
}

export const keyOfValue = ({ record }: OwnClaim): string => (record.kind === 'assert' ? valueKey(record.object) : '')

/** Each signer's live claims on each fact that has any, by `factKey`. A fact that comes twice is asked about once. */
export async function ownClaims(
  { node, signers }: Destination,
  facts: readonly FactName[],
  withHidden: boolean
): Promise<Map<string, OwnClaim[]>> {
  const distinct = new Map(facts.map((fact) => [factKey(fact), fact]))
  const names = [...distinct.values()].map(({ subject, predicate, signer }) =>
    signer === undefined ? ([subject, predicate] as const) : ([subject, predicate, signers(signer).publicKey] as const)
  )
  const found = await node.claimsOn(
    signers(undefined).publicKey,
    names,
    withHidden ? { include_quarantined: true } : {}
  )
  const claims = new Map<string, OwnClaim[]>()
  for (const [index, key] of [...distinct.keys()].entries()) if (found[index]?.length) claims.set(key, found[index])
  return claims
}

/** Throws unless the claim is the signer's own, and on that fact. */
export async function checkedTarget(
  { node, signers }: Destination,
  { subject, predicate, signer }: FactName,
  { record: json, may_supersede: { cite } }: OwnClaim
): Promise<Target> {
  const author = signers(signer).publicKey
  const record = checkedClaim(
    json,
    (one) => one.author === author && one.subject === subject && one.predicate === predicate
  )
  const advice = cite.under_protect
    ? await fetchAdvice(node, author, record)
    : { cite, protection: record.body.protection }
  return { record, advice }
}
