/** Telling a writer that a text is not what it looks like. */
import { hiddenCharacters, quote } from '../../text.js'
import { paint } from './colour.js'
import { note } from './output.js'

const QUOTED_CHARACTERS = 60
const NAMED_CHARACTERS = 3

const NAMES: readonly (readonly [RegExp, string])[] = [
  [/\t/, 'a tab'],
  [/[\n\r\u2028\u2029]/, 'a line break'],
  [/\p{Cc}/u, 'a control character'],
  [/[\u00a0\u2007\u202f]/, 'a no-break space'],
  [/\p{Zs}/u, 'an unusual space'],
  [/\u00ad/, 'a soft hyphen'],
  [/\u200b/, 'a zero-width space'],
  [/\u200c/, 'a zero-width non-joiner'],
  [/\u200d/, 'a zero-width joiner'],
  [/\ufeff/, 'a byte order mark'],
  [/\p{Bidi_Control}/u, 'a direction mark'],
  [/\p{Variation_Selector}/u, 'a variation selector'],
  [/[\u{e0000}-\u{e007f}]/u, 'a tag character']
]

function describeCharacter(character: string): string {
  const [, name = 'an invisible character'] = NAMES.find(([pattern]) => pattern.test(character)) ?? []
  return `${name} (U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')})`
}

function textIn(value: unknown): string | undefined {
  const text = typeof value === 'object' && value !== null && 'ref' in value ? value.ref : value
  return typeof text === 'string' ? text : undefined
}

/** The warning, if the value is a text or a ref that has characters which can't be seen. */
export function hiddenCharacterWarning(field: string, value: unknown): string | undefined {
  const text = textIn(value)
  if (text === undefined) return undefined
  const hidden = hiddenCharacters(text).slice(0, NAMED_CHARACTERS).map(describeCharacter)
  const faults = [
    ...(text.startsWith(' ') ? ['starts with a space'] : []),
    ...(text.endsWith(' ') ? ['ends with a space'] : []),
    ...(hidden.length > 0 ? [`holds ${hidden.join(', ')}`] : [])
  ]
  if (faults.length === 0) return undefined
  const shown = text.length <= QUOTED_CHARACTERS ? ` ${quote(text)}` : ''
  return `${paint('doubtful', 'warning:')} the ${field}${shown} ${faults.join(' and ')}.`
}

/** Warns of each field's text, as in `{ subject, predicate, value }`. Values of other types are passed over. */
export function warnOfHiddenCharacters(fields: Record<string, unknown>): void {
  for (const [field, value] of Object.entries(fields)) {
    const warning = hiddenCharacterWarning(field, value)
    if (warning) note(warning)
  }
}
