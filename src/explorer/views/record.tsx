/** One record, and one key. */
import type { ComponentChild, JSX } from 'preact'
import type { Reply } from '../../contract/replies.js'
import { codeOf } from '../../errors.js'
import type { Value } from '../../record/schema.js'
import { printable, shortId } from '../../text.js'
import { FACTS_A_PAGE, FactTable, Hidden, Quarantines } from '../parts/facts.js'
import { Badge, Details, First, Heading, Nothing, Pager } from '../parts/layout.js'
import { Outlook, TimeNotice } from '../parts/outlook.js'
import { isHex32, Said, Standing } from '../parts/records.js'
import { Id, Key, Name, Prose, showTime, Source, Subject, useNameOf, ValueOf } from '../parts/text.js'
import { ask, outlookOf, type Screen, useSurroundings, type View, type Visit } from '../screen.js'

const LISTED = 20
/** Fields come in the order of the wire. These are moved to the front, and those to the back. */
const LEADING = ['subject', 'predicate', 'object']
const TRAILING = ['author', 'time', 'kind', 'cluster', 'v', 'salt', 'id', 'signature']

const placeOf = (name: string): number =>
  LEADING.includes(name) ? LEADING.indexOf(name) - LEADING.length : TRAILING.indexOf(name) + 1

const list = (hexes: readonly string[], Item: typeof Id | typeof Key): JSX.Element => (
  <First count={LISTED} of={hexes}>
    {(shown) => shown.map((hex) => [<Item of={hex} />, ' '])}
  </First>
)

/** By its name or its shape, so that a new kind of record needs nothing here. */
function showField(name: string, field: unknown): ComponentChild {
  if (name === 'object') return <ValueOf value={field as Value} whole />
  if (name === 'time') return `${showTime(field as number)} UTC`
  if (Array.isArray(field)) return list(field as string[], Id)
  if (typeof field !== 'string') return <bdi>{printable(JSON.stringify(field))}</bdi>
  if (name === 'subject') return <Subject of={field} />
  if (name === 'predicate') return <Name of={field} whole />
  if (name === 'source') return <Source of={field} whole />
  if (['id', 'signature', 'salt'].includes(name)) return <span class="hex">{field}</span>
  if (['author', 'agent', 'key'].includes(name)) return <Key of={field} />
  return isHex32(field) ? <Id of={field} /> : <bdi>{printable(field)}</bdi>
}

function drawRecord(found: Reply<'record'>, why: Reply<'explain'>): Screen {
  const { id, record, quarantines, signatures = [] } = found
  const endorsers = signatures.slice(1).map(({ author }) => author)
  const fields = Object.entries(record ?? { id })
    .sort(([a], [b]) => placeOf(a) - placeOf(b))
    .map(([name, field]) => [name, showField(name, field)] as const)
  const fate = found.status === 'erased' ? 'gone for good, under' : 'hidden by'
  const title = record ? `${record.kind} ${shortId(id)}` : shortId(id)
  const body = (
    <>
      <Heading above="Record" title={[title, ' ', <Standing of={found} />]} below={record && <Said by={record} />} />
      {quarantines && <Quarantines lead={`Its content is ${fate} quarantine:`} notices={quarantines} />}
      <section class="card reasons" aria-label="Why it stands as it does">
        {[...why.explanation, ...(why.contest ? [why.contest.why] : [])].map((text) => (
          <p>
            <Prose text={text} keys={record && [record.author]} />
          </p>
        ))}
      </section>
      <h2>{record ? 'As signed' : 'All that can be shown'}</h2>
      <Details of={endorsers.length > 0 ? [...fields, ['endorsed by', list(endorsers, Key)]] : fields} />
    </>
  )
  return { title, body }
}

export const record: View = async (visit) => {
  const { node, place } = visit
  const { id = '' } = place
  try {
    return drawRecord(...(await Promise.all([node.record(id), node.explain(id)])))
  } catch (error) {
    // The node's explanations name keys and records alike, so a link from one may lead here with a key.
    if (!isHex32(id) || codeOf(error) !== 'not_found') throw error
    if ((await ask(node, 'ids', { prefix: id })).keys.length === 0) throw error
    return drawKey(visit, id)
  }
}

function KeyHeading({ of: key, rank }: { of: string; rank?: Reply<'ranks'>['ranks'][number] }): JSX.Element {
  const name = useNameOf(key)
  const offices = useSurroundings().directory.officesOf(key)
  return (
    <>
      <Heading
        above="Key"
        title={[
          name === undefined ? shortId(key) : <Name of={name} />,
          ' ',
          offices.map((one) => <Badge>{one}</Badge>)
        ]}
      >
        <Outlook />
      </Heading>
      <Details
        of={[
          ['Public key', <span class="hex">{key}</span>],
          ['Rank', [rank?.rank, rank?.ruling ? [', by ruling ', <Id of={rank.ruling} />] : ', the default']]
        ]}
      />
    </>
  )
}

async function drawKey({ node, place }: Visit, key: string): Promise<Screen> {
  const [{ ranks }, page] = await Promise.all([
    ask(node, 'ranks', { agent: key }),
    ask(node, 'query', { author: key, cursor: place.cursor, claims: false, limit: FACTS_A_PAGE, ...outlookOf(place) })
  ])
  const body = (
    <>
      <KeyHeading of={key} rank={ranks[0]} />
      <TimeNotice />
      <h2>Facts on which it has a claim, with the values that win</h2>
      <Hidden of={page.hidden} />
      {page.facts.length > 0 ? (
        <FactTable facts={page.facts} />
      ) : (
        <Nothing next={page.next}>
          <p>No claim of this key competes.</p>
        </Nothing>
      )}
      <Pager next={page.next} />
    </>
  )
  return { title: `Key ${shortId(key)}`, body }
}

export const key: View = (visit) => drawKey(visit, visit.place.key ?? '')
