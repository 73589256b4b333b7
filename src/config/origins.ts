import { z } from 'zod'

/** As a browser would send it, or else what is wrong with it. */
function readOrigin(text: string): { origin: string } | { problem: string } {
  if (text.includes('*'))
    return { problem: 'takes no wildcard, since any page that it let in could read and write. Name each origin' }
  const url = /^[a-z][\w+.-]*:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined
  if (!url?.host) return { problem: 'must be an origin, such as "https://app.example" or "http://localhost:5173"' }
  // `url.origin` is "null" for the schemes of browser extensions and desktop apps.
  const origin = `${url.protocol}//${url.host}`
  if (url.href.replace(/\/$/, '') === origin) return { origin }
  return { problem: `must be an origin alone, as a browser tells no more. Write "${origin}"` }
}

const origin = z.string().transform((text, context) => {
  const read = readOrigin(text.trim())
  if ('origin' in read) return read.origin
  context.addIssue({ code: 'custom', message: read.problem })
  return z.NEVER
})

/** The web origins that may call the API. */
export const originsSetting = z.array(origin).default([])
