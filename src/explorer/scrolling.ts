/**
 * Back and Forward return to where the reader was. The browser's own attempt comes too soon, since a view is drawn only
 * once the node has answered.
 */
const offsets = new Map<number, number>()

/** Marks the history's present entry, the first time that it is met. */
function presentEntry(): number {
  if (history.state === null) history.replaceState(Math.random(), '')
  return history.state as number
}

export function rememberScrolling(): void {
  history.scrollRestoration = 'manual'
  let entry = presentEntry()
  addEventListener('hashchange', () => {
    offsets.set(entry, scrollY)
    entry = presentEntry()
  })
}

/** To the top, for a page that was not come back to. */
export function restoreScrolling(): void {
  scrollTo(0, offsets.get(presentEntry()) ?? 0)
}
