/** A fact's claims and all that befell them, as a timeline. */
import type { JSX } from 'preact'
import type { Shown } from '../../contract/replies.js'
import { Nothing, Pager } from '../parts/layout.js'
import { TimeNotice } from '../parts/outlook.js'
import { Plot } from '../parts/plot.js'
import { Said, Standing } from '../parts/records.js'
import { Id, Key, Link, Source, Time, ValueOf, type Values } from '../parts/text.js'
import { ask, useSurroundings, type View } from '../screen.js'
import { FactHeading, titleOfFact } from './fact.js'

const ENTRIES_A_PAGE = 100

function Entry({ entry, values }: { entry: Shown; values: Values }): JSX.Element {
  const { subject, predicate } = useSurroundings().place
  const { id, kind, time, author, record, status } = entry
  const claim = record?.kind === 'assert' ? record : undefined
  const then = { view: 'fact', subject, predicate, known_at: new Date(time).toISOString(), as_of: undefined }
  const competes = status === 'live' && !entry.locked_out && !entry.quarantined
  return (
    <li class={kind !== 'assert' ? '' : competes ? 'claim competes' : 'claim'}>
      <Time of={time} />
      <div>
        <p>
          <span class="kind">{kind}</span>{' '}
          {claim ? (
            <b>
              <ValueOf value={claim.object} />
            </b>
          ) : (
            <Said by={record} values={values} />
          )}{' '}
          <Standing of={entry} />
        </p>
        <p class="quiet small">
          by <Key of={author} />
          {claim?.source && (
            <>
              , from <Source of={claim.source} />
            </>
          )}{' '}
          · <Id of={id} /> ·{' '}
          <Link to={then} class="whole">
            as known then
          </Link>
        </p>
      </div>
    </li>
  )
}

export const history: View = async ({ node, place }) => {
  const { subject, predicate, cursor } = place
  const { history, next } = await ask(node, 'history', { subject, predicate, cursor, limit: ENTRIES_A_PAGE })
  const values = new Map(history.flatMap(({ id, record }) => (record?.kind === 'assert' ? [[id, record.object]] : [])))
  const isPart = Boolean(next ?? cursor)
  const body = (
    <>
      <FactHeading />
      <TimeNotice timeless />
      <Plot history={history} isPart={isPart} />
      {history.length > 0 ? (
        <>
          <h2>Oldest first, in UTC{isPart ? `, ${ENTRIES_A_PAGE} records a page` : ''}</h2>
          <ol class="card timeline">
            {history.map((entry) => (
              <Entry key={entry.id} entry={entry} values={values} />
            ))}
          </ol>
        </>
      ) : (
        <Nothing next={next}>
          <p>Nobody has made a claim on this fact.</p>
        </Nothing>
      )}
      <Pager next={next} />
    </>
  )
  return { title: `History of ${titleOfFact(place)}`, body }
}
