/** Lists of facts. */
import type { JSX } from 'preact'
import type { Claim, Fact, Notice, Reply } from '../../contract/replies.js'
import { describeGrounds } from '../../contract/words.js'
import { valueKey } from '../../record/order.js'
import type { Value } from '../../record/schema.js'
import { counted } from '../../text.js'
import { Badge, Table } from './layout.js'
import { Id, Link, Name, Subject, Text, ValueOf } from './text.js'

export const FACTS_A_PAGE = 100
const VALUES_IN_A_ROW = 5

/** The claims of one value, best first. */
export interface Side {
  readonly value: Value
  readonly claims: [Claim, ...Claim[]]
  readonly signers: Set<string>
}

/** In the order of their best claims, so the winner's comes first. */
export function sidesOf({ claims }: Fact): Side[] {
  const sides = new Map<string, Side>()
  for (const claim of claims) {
    const { object: value, signers } = claim
    const side = sides.get(valueKey(value))
    if (!side) sides.set(valueKey(value), { value, claims: [claim], signers: new Set(signers) })
    side?.claims.push(claim)
    for (const signer of signers) side?.signers.add(signer)
  }
  return [...sides.values()]
}

export function Answer({ of: { value, values = [value], value_count: count = 1 } }: { of: Fact }): JSX.Element {
  return (
    <ul class="values">
      {values.slice(0, VALUES_IN_A_ROW).map((one) => (
        <li>
          <ValueOf value={one} />
        </li>
      ))}
      {count > VALUES_IN_A_ROW && <li class="quiet">and {counted(count - VALUES_IN_A_ROW, 'more', 'more')}</li>}
    </ul>
  )
}

export function FactTable({ facts, ofOneSubject }: { facts: Fact[]; ofOneSubject?: boolean }): JSX.Element {
  return (
    <Table
      class="card facts"
      rows={facts}
      columns={{
        Subject: ({ subject }) => !ofOneSubject && <Subject of={subject} />,
        Predicate: ({ subject, predicate }) => (
          <Link to={{ view: 'fact', subject, predicate }}>
            <Name of={predicate} />
          </Link>
        ),
        Value: (fact) => <Answer of={fact} />,
        Claims: ({ contested, claim_count: count }) =>
          count > 1 && (
            <>
              {contested && <Badge tone="warn">contested</Badge>} <span class="quiet">{counted(count, 'claim')}</span>
            </>
          )
      }}
    />
  )
}

export function Quarantines({ lead, notices }: { lead: string; notices: readonly Notice[] }): JSX.Element {
  return (
    <div class="notice">
      <p>{lead}</p>
      <ul>
        {notices.map((notice) => (
          <li>
            <Id of={notice.id} /> <Text of={describeGrounds(notice)} />
          </li>
        ))}
      </ul>
    </div>
  )
}

export function Hidden({ of: { claims, quarantines } }: { of: Reply<'query'>['hidden'] }): JSX.Element | null {
  if (claims === 0) return null
  return (
    <Quarantines lead={`${counted(claims, 'claim is', 'claims are')} hidden by quarantine:`} notices={quarantines} />
  )
}
