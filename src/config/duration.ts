const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

export const DURATION_FORM = 'must be a duration above zero, such as "500ms", "5s", "10m", "2h" or "7d"'

/** Milliseconds, or `undefined` if the text is not a number and a unit. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(text.trim()) ?? []
  const unitMs = UNIT_MS[unit]
  return unitMs && Math.round(Number(amount) * unitMs)
}
