/** What those in office have done, and what this node has turned away. */
import type { JSX } from 'preact'
import type { Reply } from '../../contract/replies.js'
import { AUDITED_KINDS } from '../../governance/kinds.js'
import { Badge, First, Heading, Nothing, Pager, Table } from '../parts/layout.js'
import { Said, Standing } from '../parts/records.js'
import { Id, Key, Link, Prose, Time } from '../parts/text.js'
import { ask, type View } from '../screen.js'

const ENTRIES_A_PAGE = 50
const REJECTIONS_SHOWN = 10

function Rejections({ of: rejections }: { of: Reply<'audit'>['rejections'] }): JSX.Element {
  return (
    <section aria-label="Rejections">
      <h2>Lately rejected by this node</h2>
      <First count={REJECTIONS_SHOWN} of={rejections}>
        {(shown) => (
          <Table
            class="card log"
            rows={shown}
            columns={{
              'Time (UTC)': ({ time }) => <Time of={time} />,
              By: ({ author }) => author && <Key of={author} />,
              Why: ({ code, message, author }) => (
                <>
                  <Badge tone="bad">{code}</Badge> <Prose text={message} keys={author ? [author] : []} />
                </>
              ),
              Via: ({ via }) => via
            }}
          />
        )}
      </First>
    </section>
  )
}

export const audit: View = async ({ node, place: { type, cursor } }) => {
  const { entries, rejections, next } = await ask(node, 'audit', { type, cursor, limit: ENTRIES_A_PAGE })
  const body = (
    <>
      <Heading title="Audit log" below="Rulings, overrides, quarantines and appeals, newest first" />
      <nav class="chips" aria-label="Kinds">
        {[undefined, 'override', ...AUDITED_KINDS].map((one) => (
          <Link to={{ view: 'audit', type: one }} aria-current={one === type ? 'page' : undefined}>
            {one ?? 'all'}
          </Link>
        ))}
      </nav>
      {entries.length > 0 ? (
        <Table
          class="card log"
          rows={entries}
          columns={{
            'Time (UTC)': ({ time }) => <Time of={time} />,
            By: ({ author }) => <Key of={author} />,
            What: (entry) => (
              <>
                <span class="kind">{entry.kind}</span> <Said by={entry.record} />{' '}
                {entry.override && <Badge tone="warn">override</Badge>}
                <Standing of={entry} />
              </>
            ),
            Record: ({ id }) => <Id of={id} />
          }}
        />
      ) : (
        <Nothing next={next}>
          <p>{type ? 'The log has nothing of this kind.' : 'Nobody in office has acted yet.'}</p>
        </Nothing>
      )}
      <Pager next={next} />
      {rejections.length > 0 && <Rejections of={rejections} />}
    </>
  )
  // A rejection leaves the digest as it was.
  return { title: 'Audit log', body, restless: !type && !cursor }
}
