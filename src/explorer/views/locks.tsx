/** The locks in force, and the claims that they keep out. */
import type { JSX } from 'preact'
import type { Place } from '../../contract/places.js'
import type { Lock } from '../../contract/replies.js'
import { describeProtection, describeScope } from '../../contract/words.js'
import { counted, shortId } from '../../text.js'
import { Badge, Commands, First, Heading, Nothing, Pager, Table } from '../parts/layout.js'
import { FactName, Id, Key, Link, Text, Time, ValueOf } from '../parts/text.js'
import { ask, useSurroundings, type View } from '../screen.js'

const LOCKS_A_PAGE = 20
const CLAIMS_SHOWN = 5

function placeOf({ subject, prefix, predicate }: Lock): Place {
  if (subject === undefined) return { view: '', prefix, predicate }
  return { view: predicate === undefined ? 'subject' : 'fact', subject, predicate }
}

function KeptOut({ by: { id, kept_out: claims, more_kept_out: more } }: { by: Lock }): JSX.Element {
  return (
    <>
      <p class="quiet">
        It keeps out {more && 'at least '}
        {counted(claims.length, 'claim')}. A steward lets one in with <code>episteme spare {shortId(id)} CLAIM</code>
      </p>
      <First count={CLAIMS_SHOWN} of={claims}>
        {(shown) => (
          <Table
            rows={shown}
            columns={{
              Fact: (claim) => <FactName of={claim} />,
              Value: ({ object }) => <ValueOf value={object} />,
              By: ({ author }) => <Key of={author} />,
              'Time (UTC)': ({ time }) => <Time of={time} />,
              Claim: (claim) => <Id of={claim.id} />
            }}
          />
        )}
      </First>
    </>
  )
}

function NoLocks(): JSX.Element {
  const { model, edition } = useSurroundings().directory.charter
  if (model !== 'commons' || edition < 2)
    return <p>This cluster has no locks. They take a commons, under edition 2 of the rules.</p>
  return (
    <>
      <p>No lock is in force here. A steward can guard a settled fact with one:</p>
      <Commands lines={['episteme lock ABW capital --level fully_protected --reason settled']} />
    </>
  )
}

export const locks: View = async ({ node, place: { subject, predicate, cursor } }) => {
  const { locks, next } = await ask(node, 'locks', { subject, predicate, cursor, limit: LOCKS_A_PAGE })
  const about = subject && <Text of={`Those on ${describeScope({ subject, predicate })}`} />
  const body = (
    <>
      <Heading title="Locks" below={about ?? 'Facts that stewards guard, and the claims that are kept out'} />
      {locks.length === 0 && (
        <Nothing next={next}>
          <NoLocks />
        </Nothing>
      )}
      <ol class="stack">
        {locks.map((lock) => (
          <li key={lock.id} class="card side">
            <header>
              <h3>
                <Link to={placeOf(lock)}>
                  <Text of={describeScope(lock)} />
                </Link>
              </h3>
              <Badge>{describeProtection(lock.protection)}</Badge>
            </header>
            <p>
              <Text of={lock.reason} />
            </p>
            <p class="quiet small">
              by <Key of={lock.author} /> · <Time of={lock.time} /> UTC · <Id of={lock.id} />
            </p>
            {(lock.kept_out.length > 0 || lock.more_kept_out) && <KeptOut by={lock} />}
          </li>
        ))}
      </ol>
      <Pager next={next} />
    </>
  )
  return { title: 'Locks', body }
}
