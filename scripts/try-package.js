// Installs the package outside the checkout, from a tarball and from a git URL, and uses it as a stranger would.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { launchChromium } from './chromium.js'
import { tryMcp } from './try-mcp.js'

const root = join(import.meta.dirname, '..')
const scratch = mkdtempSync(join(tmpdir(), 'episteme-package-'))

/** Draws a fact from the installed files, at the address that the installed command gives. */
async function tryExplorer(url) {
  const browser = await launchChromium()
  try {
    const page = await browser.newPage()
    await page.goto(url)
    assert.match(await page.getByRole('region', { name: 'Value' }).innerText(), /^777\s+It wins/)
    assert.notEqual(
      await page.locator('main').evaluate((main) => main.computedStyleMap().get('max-width').value),
      'none'
    )
  } finally {
    await browser.close()
  }
}

async function tryInstalled(source) {
  const project = mkdtempSync(join(scratch, 'project-'))
  const options = { cwd: project, encoding: 'utf8', env: { ...process.env, EPISTEME_HOME: join(project, 'home') } }
  const run = (command, ...words) => execFileSync(command, words, options)
  const episteme = (...words) => JSON.parse(run(join(project, 'node_modules/.bin/episteme'), ...words, '--json'))
  writeFileSync(join(project, 'package.json'), '{"type":"module"}')
  run('npm', 'install', '--loglevel=error', source)

  // Enough rows that their signatures go to worker threads.
  const rows = Array.from({ length: 1000 }, (_, n) => `item/${n},size,${n}`)
  writeFileSync(join(project, 'rows.csv'), ['subject,predicate,object', ...rows].join('\n'))
  try {
    episteme('cluster', 'up', '--nodes', '2')
    assert.equal(episteme('import', 'rows.csv').asserted, rows.length)
    assert.equal(episteme('sync', '--wait', '--node', '2').records, rows.length)
    await tryExplorer(episteme('open', 'item/777', 'size', '--node', '2').url)
  } finally {
    episteme('cluster', 'down')
  }
  await tryMcp(join(project, 'node_modules/.bin/episteme'), join(project, 'agents'))
  assert.equal(episteme('simulate', '--nodes', '5', '--records', '100', '--seed', '1').converged, true)

  // The manual's first example must run, and must type-check against the published declarations.
  const [, example] = /```ts\n([^]*?)```/.exec(
    readFileSync(join(project, 'node_modules/episteme/docs/library.md'), 'utf8')
  )
  for (const file of ['example.js', 'typed.ts']) writeFileSync(join(project, file), example)
  assert.equal(run(process.execPath, 'example.js'), '54922\n')
  const types = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')]
  run(
    join(root, 'node_modules/.bin/tsc'),
    '--noEmit',
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
    ...types,
    'typed.ts'
  )
  console.log(
    `Installed from ${source.split(':')[0].replace(/.*\./, '')}: a cluster, its explorer, MCP, a simulation and the library all work.`
  )
}

try {
  const packed = execFileSync('npm', ['pack', '--silent', '--pack-destination', scratch], {
    cwd: root,
    encoding: 'utf8'
  })
  await tryInstalled(join(scratch, packed.trim().split('\n').at(-1)))
  await tryInstalled(`git+${pathToFileURL(root)}`)
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
