/** Contested facts and edit wars. */
import type { JSX } from 'preact'
import type { Fact, Reply } from '../../contract/replies.js'
import { counted } from '../../text.js'
import { sidesOf } from '../parts/facts.js'
import { Badge, First, Heading, Nothing, Pager, Table } from '../parts/layout.js'
import { TimeNotice } from '../parts/outlook.js'
import { FactName, Key, Link, Time, ValueOf } from '../parts/text.js'
import { ask, useSurroundings, type View } from '../screen.js'

/** Each comes with all its claims. */
const FACTS_A_PAGE = 20
const RIVALS_SHOWN = 3
const REVERTS_SHOWN = 5

function Sides({ of: fact, from, to }: { of: Fact; from: number; to: number }): JSX.Element {
  const sides = sidesOf(fact)
  return (
    <ul class="values">
      {sides.slice(from, to).map(({ value, signers }) => (
        <li>
          <ValueOf value={value} /> <span class="quiet small whole">({counted(signers.size, 'key')})</span>
        </li>
      ))}
      {from > 0 && sides.length > to && <li class="quiet small">and {counted(sides.length - to, 'more', 'more')}</li>}
    </ul>
  )
}

function Contested({ facts }: { facts: Fact[] }): JSX.Element {
  return (
    <section aria-label="Contested facts">
      <h2>Contested facts, under the {useSurroundings().directory.charter.default_lens} lens</h2>
      <Table
        class="card contested"
        rows={facts}
        columns={{
          Fact: (fact) => <FactName of={fact} />,
          Winner: (fact) => <Sides of={fact} from={0} to={1} />,
          Rivals: (fact) => <Sides of={fact} from={1} to={1 + RIVALS_SHOWN} />,
          'Wins on': ({ won_by: rule }) =>
            rule === 'date' || rule === 'id' ? <Badge tone="warn">{rule} alone</Badge> : <Badge>{rule}</Badge>
        }}
      />
    </section>
  )
}

function War({ over: war }: { over: Reply<'conflicts'>['edit_wars'][number] }): JSX.Element {
  const { subject, predicate, reverts } = war
  return (
    <li class="card side">
      <header>
        <h3>
          <FactName of={war} />
        </h3>
        <Badge tone="bad">{counted(reverts.length, 'revert')}</Badge>
        <Link class="backing" to={{ view: 'history', subject, predicate }}>
          History
        </Link>
      </header>
      <First count={REVERTS_SHOWN} of={reverts.toReversed()}>
        {(shown) => (
          <Table
            class="claims"
            rows={shown}
            columns={{
              'Time (UTC)': ({ time }) => <Time of={time} />,
              By: ({ by }) => <Key of={by} />,
              Reverted: ({ reverted }) => <Key of={reverted} />,
              'Back to': ({ restored }) => <ValueOf value={restored} />
            }}
          />
        )}
      </First>
    </li>
  )
}

export const conflicts: View = async ({ node, place: { cursor } }) => {
  const { contested, edit_wars: wars, next } = await ask(node, 'conflicts', { cursor, limit: FACTS_A_PAGE })
  const body = (
    <>
      <Heading title="Conflicts" below="Facts whose claims disagree, and facts that keys revert back and forth" />
      <TimeNotice timeless />
      {wars.length > 0 && (
        <section aria-label="Edit wars">
          <h2>Edit wars</h2>
          <ol class="stack">
            {wars.map((war) => (
              <War over={war} />
            ))}
          </ol>
        </section>
      )}
      {contested.length > 0 && <Contested facts={contested} />}
      {contested.length + wars.length === 0 && (
        <Nothing next={next}>
          <p>No fact is contested, and there is no edit war.</p>
        </Nothing>
      )}
      <Pager next={next} />
    </>
  )
  return { title: 'Conflicts', body }
}
