/** What is known of the place where output is read. */

export const USUAL_WIDTH = 80

/** Undefined for a pipe or a file, unless COLUMNS asks for a width. */
export function widthOfScreen(stream: NodeJS.WriteStream): number | undefined {
  const asked = process.env.COLUMNS ?? ''
  if (/^[1-9]\d{0,4}$/.test(asked)) return Number(asked)
  // A terminal that was never given a size reports 0.
  return stream.isTTY ? stream.columns || USUAL_WIDTH : undefined
}

export function showsColour(stream: NodeJS.WriteStream): boolean {
  const { FORCE_COLOR: forced, NO_COLOR: refused, TERM: terminal } = process.env
  if (forced) return forced !== '0' && forced !== 'false'
  return stream.isTTY && !refused && terminal !== 'dumb'
}
