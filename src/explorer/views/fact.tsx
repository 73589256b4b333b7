/** One fact: its value, its rivals, who is behind each, and why one wins. */
import type { ComponentChildren, JSX } from 'preact'
import type { Place } from '../../contract/places.js'
import type { Claim, Fact, Lock } from '../../contract/replies.js'
import { describeProtection } from '../../contract/words.js'
import { counted, showName } from '../../text.js'
import { Answer, Hidden, type Side, sidesOf } from '../parts/facts.js'
import { Badge, First, Heading, Nothing, Table } from '../parts/layout.js'
import { Outlook, TimeNotice } from '../parts/outlook.js'
import { clip, Id, Key, Link, Name, Prose, Source, Subject, Text, Time, ValueOf } from '../parts/text.js'
import { ask, outlookOf, useSurroundings, type View } from '../screen.js'

const SIDES_SHOWN = 10
const CLAIMS_SHOWN = 4
const SIGNERS_SHOWN = 3
const LOCKS_SHOWN = 5

export function titleOfFact({ subject = '', predicate = '' }: Place): string {
  return clip(`${showName(subject)} ${showName(predicate)}`)
}

export function FactHeading({ children }: { children?: ComponentChildren }): JSX.Element {
  const { subject = '', predicate = '', view: shown } = useSurroundings().place
  return (
    <>
      <Heading above={<Subject of={subject} />} title={<Name of={predicate} whole />}>
        {children}
      </Heading>
      <nav class="tabs" aria-label="This fact">
        {Object.entries({ fact: 'Claims', history: 'History' }).map(([view, name]) => (
          <Link to={{ view, subject, predicate }} aria-current={view === shown ? 'page' : undefined}>
            {name}
          </Link>
        ))}
        <Link to={{ view: '', predicate }}>Other subjects</Link>
      </nav>
    </>
  )
}

function Signers({ of: { signers } }: { of: Claim }): JSX.Element {
  return (
    <First count={SIGNERS_SHOWN} of={signers}>
      {(shown) => (
        <ul class="values">
          {shown.map((key) => (
            <li>
              <Key of={key} />
            </li>
          ))}
        </ul>
      )}
    </First>
  )
}

/** What its bar shows: under the weighted lens its weight, and else how many keys are behind it. */
const strengthOf = ({ claims: [{ weight }], signers }: Side, isWeighed: boolean): number =>
  isWeighed ? (weight ?? 0) : signers.size

interface RivalProps {
  readonly side: Side
  /** Its strength, as a share of the strongest. */
  readonly share: number
  /** Left out for the first, whose reason heads the page. */
  readonly reason?: ComponentChildren
}

function Rival({ side: { value, claims, signers }, share, reason }: RivalProps): JSX.Element {
  const [{ wins, weight, rule }] = claims
  // Under that lens the claims of one value tie, and it is the ranks that tell.
  const ordered = weight === undefined ? claims : claims.toSorted((a, b) => b.rank - a.rank)
  return (
    <li class={wins ? 'card side wins' : 'card side'}>
      <header>
        <h3>
          <ValueOf value={value} />
        </h3>
        {rule !== 'many_valued' && <Badge tone={wins ? 'good' : 'plain'}>{wins ? 'wins' : 'loses'}</Badge>}
        <span class="backing quiet">
          {counted(signers.size, 'key')}
          {weight !== undefined && `, weight ${weight.toLocaleString('en-US')}`}
          <progress aria-hidden="true" value={share} />
        </span>
      </header>
      {reason && rule !== 'many_valued' && <p class="quiet">{reason}</p>}
      <First count={CLAIMS_SHOWN} of={ordered}>
        {(shown) => (
          <Table
            class="claims"
            rows={shown}
            columns={{
              'Signed by': (claim) => <Signers of={claim} />,
              Rank: ({ rank }) => rank,
              Source: ({ source }) => (source ? <Source of={source} /> : <span class="quiet">none given</span>),
              Confidence: ({ confidence }) => confidence,
              'Time (UTC)': ({ time }) => <Time of={time} />,
              Claim: ({ id }) => <Id of={id} />
            }}
          />
        )}
      </First>
    </li>
  )
}

function Contest({ fact, notices }: { fact: Fact; notices: ComponentChildren }): JSX.Element {
  const { claims, claim_count: count, contested, values } = fact
  const sides = sidesOf(fact)
  const isWeighed = !!claims[0]?.weight
  const strongest = Math.max(...sides.map((side) => strengthOf(side, isWeighed)))
  const named = new Map(claims.map(({ id, object }) => [id, object]))
  const reasonOf = (claim?: Claim): JSX.Element => (
    <Prose text={claim?.why ?? ''} keys={claim?.signers} values={named} />
  )
  const tally = counted(claims.length, 'claim') + (sides.length > 1 ? ` of ${counted(sides.length, 'value')}` : '')
  return (
    <>
      <section class="verdict" aria-label="Value">
        <div class="answer">
          <Answer of={fact} />
          {contested && <Badge tone="warn">contested</Badge>}
          {values && <Badge>many values</Badge>}
        </div>
        <p>{reasonOf(claims[0])}</p>
      </section>
      {notices}
      <h2>{count > claims.length ? `The best ${tally}, out of ${counted(count, 'claim')}` : tally}</h2>
      <First count={SIDES_SHOWN} of={sides}>
        {(shown) => (
          <ol class="stack">
            {shown.map((side, at) => (
              <Rival
                key={side.claims[0].id}
                side={side}
                share={strengthOf(side, isWeighed) / strongest}
                reason={at > 0 && reasonOf(side.claims[0])}
              />
            ))}
          </ol>
        )}
      </First>
    </>
  )
}

function Locked({ by: lock }: { by: Lock }): JSX.Element {
  const { subject, predicate } = useSurroundings().place
  return (
    <div class="notice">
      <p>
        Locked as {describeProtection(lock.protection)} by <Key of={lock.author} />: <Text of={lock.reason} />
      </p>
      {lock.kept_out.length > 0 && (
        <p>
          It keeps out <Link to={{ view: 'locks', subject, predicate }}>{counted(lock.kept_out.length, 'claim')}</Link>.
        </p>
      )}
    </div>
  )
}

export const fact: View = async ({ node, place }) => {
  const { subject, predicate } = place
  const [{ facts, hidden }, { locks }] = await Promise.all([
    ask(node, 'query', { subject, predicate, explain: true, ...outlookOf(place) }),
    ask(node, 'locks', { subject, predicate, limit: LOCKS_SHOWN })
  ])
  const notices = [locks.map((lock) => <Locked by={lock} />), <Hidden of={hidden} />]
  const body = (
    <>
      <FactHeading>
        <Outlook />
      </FactHeading>
      <TimeNotice />
      {facts[0] ? (
        <Contest fact={facts[0]} notices={notices} />
      ) : (
        <>
          {notices}
          <Nothing>
            <p>
              No claim on this fact competes. Its <Link to={{ view: 'history', subject, predicate }}>history</Link> has
              any that are superseded or locked out.
            </p>
          </Nothing>
        </>
      )}
    </>
  )
  return { title: titleOfFact(place), body }
}
