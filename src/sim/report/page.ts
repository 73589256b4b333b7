/** A run as one HTML page, with no script and nothing to fetch. */
import { printable } from '../../text.js'
import { CHECKS } from '../checks.js'
import type { Result } from '../result.js'
import { chart } from './chart.js'
import { figures, headline, showFailure } from './words.js'

const STYLE = `
body { font: 14px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff; max-width: 960px; margin: 20px auto; padding: 0 16px }
h1 { font-size: 20px; margin: 0 } p { margin: 2px 0 10px; color: #59636e } code, li, td { overflow-wrap: anywhere }
.passed { color: #1a7f37 } .failed { color: #c9372c }
svg text { font-size: 11px; fill: #59636e } .end { text-anchor: end } .middle { text-anchor: middle }
.fault rect, .fault text { fill: currentColor } .grid { stroke: #e4e7eb }
.node { fill: none; stroke-width: 1.5 } .node:hover { stroke-width: 4; opacity: 1 }
svg rect { shape-rendering: crispEdges; fill-opacity: 1 } rect[class] { fill: var(--shade) }
.lag0 { --shade: #eef2f6 } .lag1 { --shade: #d3e2fb } .lag2 { --shade: #9bbcf5 } .lag3 { --shade: #5287e8 }
.lag4 { --shade: #1d4ba8 } .down { --shade: #30363d }
.key { font-size: 12px; text-align: right } .key i { display: inline-block; width: 14px; height: 10px; margin: 0 4px 0 12px; background: var(--shade) }
.columns { display: flex; flex-wrap: wrap; gap: 12px 32px } .columns > * { flex: 1 1 auto; margin: 0; align-self: start }
th { text-align: left; font-weight: 600; padding-right: 12px; white-space: nowrap; vertical-align: top } ul { list-style: none; padding: 0 }`

const KEY = { lag0: 'up to date', lag1: 'behind by up to 2%', lag2: '10%', lag3: '30%', lag4: 'more', down: 'down' }

function escaped(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}

export function reportPage(result: Result, replay: string): string {
  const { summary, plan } = result
  const rows = figures(result).map(([label, value]) => `<tr><th>${label}</th><td>${escaped(value)}</td></tr>`)
  const checks = summary.checks.map((check) => {
    const failure = showFailure(check)
    if (!failure) return `<li><b class="passed">✓</b> ${CHECKS[check.name]}</li>`
    return `<li><b class="failed">✗ ${CHECKS[check.name]}</b><br>${escaped(failure)}</li>`
  })
  const verdict = summary.passed
    ? '<span class="passed">every check passed</span>'
    : '<span class="failed">failed</span>'
  const key = Object.entries(KEY).map(([shade, meaning]) => `<i class="${shade}"></i>${meaning}`)
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Episteme simulation, seed ${summary.seed}</title>
<style>${STYLE}</style>
<h1>Episteme simulation: ${verdict}</h1>
<p>${[headline(result), plan.scenario.description].filter(Boolean).map(escaped).join('. ')}</p>
${chart(result)}
<p class="key">${key.join('')}</p>
<div class="columns"><table>${rows.join('')}</table><ul>${checks.join('')}</ul></div>
<p>To replay it: <code>${escaped(replay)}</code></p>
</html>
`
}
