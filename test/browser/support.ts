import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { launchChromium } from '../../scripts/chromium.js'
import { addressOf } from '../../src/contract/places.js'

export const PATIENTLY = { timeout: 45_000 }
export const COMMONS = { model: 'commons', edition: 2 }

/** One Chromium for the file. Gives a function that opens a page in a fresh profile, which closes with the test. */
export function useChromium() {
  let browser
  beforeAll(async () => void (browser = await launchChromium()))
  afterAll(() => browser?.close())
  return async (options = {}) => {
    const page = await browser.newPage(options)
    page.setDefaultTimeout(PATIENTLY.timeout)
    onTestFinished(() => page.close())
    return page
  }
}

/**
 * The explorer of the node at `api`. The test fails if the page throws, breaks its own policy, opens a dialog, or makes
 * any request but a plain read from under that address.
 */
export function explorerIn(page, api) {
  const faults = []
  page.on('pageerror', (error) => faults.push(error.message))
  page.on('dialog', (dialog) => (faults.push(`dialog ${dialog.message()}`), dialog.dismiss()))
  page.on('console', (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()))
  page.on('request', (request) => {
    const [method, url] = [request.method(), request.url()]
    if (method !== 'GET' || !url.startsWith(`${api}/`) || url.includes('include_quarantined')) faults.push(url)
  })
  onTestFinished(() => expect(faults).toEqual([]))

  const main = page.getByRole('main')
  const text = async (part = main) => (await part.innerText()).replace(/\s+/g, ' ')
  return {
    page,
    main,
    text,
    /** Loads the page anew, as when an address is pasted. */
    async visit(place) {
      await page.goto('about:blank')
      await page.goto(`${api}/${addressOf(place)}`)
      await page.locator('main[aria-busy=false]').waitFor()
    },
    sees: (wanted, part = main) => expect.poll(() => text(part), PATIENTLY).toMatch(wanted),
    follow: (name, part = main) =>
      part
        .getByRole('link', { name, exact: typeof name === 'string' })
        .first()
        .click(),
    overflows: () => page.evaluate(() => document.documentElement.scrollWidth > document.documentElement.clientWidth)
  }
}
