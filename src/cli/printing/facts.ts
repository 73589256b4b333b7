/** Facts, and changes to them, in words. */
import type { Change, Claim, Fact, Reply } from '../../contract/replies.js'
import { describeGrounds, showValue } from '../../contract/words.js'
import { valueKey } from '../../record/order.js'
import type { Value } from '../../record/schema.js'
import { counted, printable, shortId, showName } from '../../text.js'
import { nameOf, table } from './output.js'

const LISTED_VALUES = 10

export const showFactName = ({ subject, predicate }: Pick<Fact, 'subject' | 'predicate'>): string =>
  `${showName(subject)} ${showName(predicate)}`

export function showAnswer(value: Value | null | undefined, values?: readonly Value[]): string {
  if (!values?.length) return value === null || value === undefined ? '(none)' : showValue(value)
  const rest = values.length > LISTED_VALUES ? [`and ${values.length - LISTED_VALUES} more`] : []
  return [...values.slice(0, LISTED_VALUES).map(showValue), ...rest].join(', ')
}

export function shellWord(text: string): string {
  if (/^[\w./:@+-]+$/.test(text)) return text
  // Only in $'...' does a shell read the escapes back.
  if (printable(text) !== text) return `$'${printable(text.replace(/['\\]/g, '\\$&'))}'`
  return `'${text.replaceAll("'", "'\\''")}'`
}

export function showSigners({ signers }: Claim): string {
  return nameOf(signers[0] ?? '') + (signers.length > 1 ? ` +${signers.length - 1}` : '')
}

/** The winner, or the best claim of each value of a many-valued fact. */
function leadingClaims({ claims, values }: Fact): Claim[] {
  const wanted = new Set(values?.map(valueKey))
  return claims.filter(({ object }, place) => (wanted.delete(valueKey(object)) ? true : place === 0))
}

function remarkOn(fact: Fact, claim: Claim, isLeading: boolean): string {
  if (claim.quarantined) return 'quarantined'
  if (isLeading) return fact.contested ? 'contested' : ''
  return (fact.values ?? [fact.value]).some((value) => valueKey(value) === valueKey(claim.object)) ? 'agrees' : 'rival'
}

export function factTable(facts: readonly Fact[], everyClaim: boolean): Promise<string> {
  const shown = facts.flatMap((fact) => {
    const leading = new Set(leadingClaims(fact))
    return (everyClaim ? fact.claims : [...leading]).map((claim) => ({
      claim,
      remark: remarkOn(fact, claim, leading.has(claim))
    }))
  })
  const details = (['confidence', 'source'] as const).filter((field) =>
    shown.some(({ claim }) => claim[field] !== undefined)
  )
  const rows = shown.map(({ claim, remark }) => [
    ...[
      showName(claim.subject),
      showName(claim.predicate),
      showValue(claim.object),
      shortId(claim.id),
      showSigners(claim),
      remark
    ],
    ...details.map((field) => claim[field] ?? '')
  ])
  const headings = ['SUBJECT', 'PREDICATE', 'VALUE', 'ID', 'BY', '', ...details.map((field) => field.toUpperCase())]
  return table([headings, ...rows], facts.length === 1)
}

export function changeTable(changes: readonly Change[], headings = ['FROM', 'TO']): Promise<string> {
  const rows = changes.map((one) => [
    showName(one.subject),
    showName(one.predicate),
    showAnswer(one.from, one.from_values),
    showAnswer(one.to, one.to_values)
  ])
  return table([['SUBJECT', 'PREDICATE', ...headings], ...rows])
}

export function hiddenNotes({ claims, quarantines }: Reply<'query'>['hidden']): string[] {
  const grounds = quarantines.map((notice) => `  ${shortId(notice.id)}  ${describeGrounds(notice)}`)
  return claims > 0 ? [`${counted(claims, 'claim is', 'claims are')} hidden by quarantine:`, ...grounds] : []
}

/** What a reader should know before relying on these answers. */
export function caveats(facts: readonly Fact[]): string[] {
  const cut = facts.filter(({ values, claims, claim_count: count }) => values && claims.length < count)
  const more = cut.map(
    (fact) => `${showFactName(fact)} has ${counted(fact.value_count ?? 0, 'value')}; --json lists more of them.`
  )
  const byDate = facts.filter(({ won_by: rule }) => rule === 'date' || rule === 'id')
  const [first] = byDate
  if (!first) return more
  const fact = byDate.length === 1 ? `${shellWord(first.subject)} ${shellWord(first.predicate)}` : 'SUBJECT PREDICATE'
  const ground = [...new Set(byDate.map(({ won_by: rule }) => rule))].sort().join(' or ')
  const lead =
    facts.length === 1
      ? `The winner leads on its ${ground} alone`
      : `${counted(byDate.length, 'winner leads', 'winners lead')} on ${ground} alone`
  const ways = [
    [`set ${fact} VALUE`, 'supersede the other values, where this key may'],
    ['trust KEY RANK', 'rank a key that is relied on (stewards, operators)'],
    ['endorse ID', 'back a claim with a ranked key'],
    [`get ${fact} --by KEY`, 'read only what chosen keys have signed']
  ]
  return [
    ...more,
    `${lead}, which anyone can set. To settle it:`,
    ...ways.map(([command, effect]) => `  episteme ${command}\n      ${effect}`)
  ]
}
