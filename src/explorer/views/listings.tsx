/** All facts, those that a search finds, and those of one subject. */
import type { JSX } from 'preact'
import type { Place } from '../../contract/places.js'
import type { Reply } from '../../contract/replies.js'
import { showName } from '../../text.js'
import { FACTS_A_PAGE, FactTable, Hidden } from '../parts/facts.js'
import { Commands, Heading, Nothing, Pager } from '../parts/layout.js'
import { Outlook, TimeNotice } from '../parts/outlook.js'
import { clip, Id, Key, Link, Name, Subject } from '../parts/text.js'
import { ask, outlookOf, type View } from '../screen.js'

const HITS_A_PAGE = 50
const REFERRERS_SHOWN = 10

function Welcome({ status }: { status: Reply<'status'> }): JSX.Element {
  return (
    <>
      <h2>This node has no facts yet</h2>
      <p>Write one, or import a table. It will show here as it arrives.</p>
      <Commands lines={['episteme set ABW capital Oranjestad', 'episteme import facts.csv']} />
      {status.peers.length > 0 && (
        <p>
          If its cluster has facts already, see how sync with its <Link to={{ view: 'peers' }}>peers</Link> is going.
        </p>
      )}
    </>
  )
}

function describeFilter({ prefix, predicate, ref }: Place): string {
  const conditions = [
    prefix && `whose subject starts with ${showName(prefix)}`,
    predicate && `whose predicate is ${showName(predicate)}`,
    ref && `that refer to ${showName(ref)}`
  ]
  return conditions.filter(Boolean).join(' and ')
}

export const facts: View = async ({ node, place, status }) => {
  const { prefix, predicate, ref, cursor } = place
  const selection = { subject_prefix: prefix, predicate, ref, ...outlookOf(place) }
  const page = await ask(node, 'query', { ...selection, cursor, claims: false, limit: FACTS_A_PAGE })
  const filter = describeFilter(place)
  const isEmpty = !filter && !place.known_at && !place.as_of && page.hidden.claims === 0
  const cluster = `In the ${status.model} cluster ${showName(status.cluster)}, by subject`
  const body = (
    <>
      <Heading title="Facts" below={filter ? <bdi>Those {clip(filter)}</bdi> : cluster}>
        <Outlook />
      </Heading>
      <TimeNotice />
      <Hidden of={page.hidden} />
      {page.facts.length > 0 ? (
        <FactTable facts={page.facts} />
      ) : (
        <Nothing next={page.next}>{isEmpty ? <Welcome status={status} /> : <p>No fact has a value here.</p>}</Nothing>
      )}
      <Pager next={page.next} />
    </>
  )
  return { title: 'Facts', body }
}

export const search: View = async ({ node, place: { q = '', lens, cursor } }) => {
  const mayBeId = !cursor && /^[0-9a-f]{6,64}$/i.test(q)
  const [page, { ids, keys }] = await Promise.all([
    ask(node, 'search', { q, lens, cursor, claims: false, limit: HITS_A_PAGE }),
    mayBeId ? ask(node, 'ids', { prefix: q.toLowerCase() }) : { ids: [], keys: [] }
  ])
  const named = [
    ...ids.map((id) => (
      <li>
        Record <Id of={id} />
      </li>
    )),
    ...keys.map((key) => (
      <li>
        Key <Key of={key} />
      </li>
    ))
  ]
  const body = (
    <>
      <Heading above="Search" title={<Name of={q} />}>
        <Outlook timeless />
      </Heading>
      <TimeNotice timeless />
      {!page.complete && <p class="notice warn">The node is still indexing, so more may yet be found.</p>}
      {named.length > 0 && <ul class="card matches">{named}</ul>}
      {page.facts.length > 0 && <FactTable facts={page.facts} />}
      {page.facts.length + named.length === 0 && (
        <Nothing next={page.next}>
          <p>No fact has all of these words in its subject, its predicate or a text value. Try fewer.</p>
        </Nothing>
      )}
      <Pager next={page.next} />
    </>
  )
  return { title: `Search for ${clip(showName(q))}`, body, restless: !page.complete }
}

function Referrers({ of: subject, page }: { of: string; page: Reply<'query'> }): JSX.Element {
  return (
    <aside class="card" aria-label="Referred to by">
      <h2>Referred to by</h2>
      <ul>
        {page.facts.map(({ subject, predicate }) => (
          <li>
            <Subject of={subject} />
            <Link class="quiet" to={{ view: 'fact', subject, predicate }}>
              <Name of={predicate} />
            </Link>
          </li>
        ))}
      </ul>
      {page.next && <Link to={{ view: '', ref: subject }}>All that refer to it</Link>}
    </aside>
  )
}

export const subject: View = async ({ node, place }) => {
  const { subject = '', cursor } = place
  const common = { claims: false, ...outlookOf(place) }
  const [own, referring] = await Promise.all([
    ask(node, 'query', { ...common, subject, cursor, limit: FACTS_A_PAGE }),
    ask(node, 'query', { ...common, ref: subject, limit: REFERRERS_SHOWN })
  ])
  const body = (
    <>
      <Heading above="Subject" title={<Name of={subject} whole />}>
        <Outlook />
      </Heading>
      <TimeNotice />
      <Hidden of={own.hidden} />
      <div class="beside">
        {(referring.facts.length > 0 || referring.next) && <Referrers of={subject} page={referring} />}
        <div>
          {own.facts.length > 0 ? (
            <FactTable facts={own.facts} ofOneSubject />
          ) : (
            <Nothing next={own.next}>
              <p>
                No fact about this subject has a value. Names must match exactly:{' '}
                <Link to={{ view: 'search', q: subject }}>search for it</Link>, or list the{' '}
                <Link to={{ view: '', prefix: subject }}>subjects that start so</Link>.
              </p>
            </Nothing>
          )}
          <Pager next={own.next} />
        </div>
      </div>
    </>
  )
  return { title: clip(showName(subject)), body }
}
