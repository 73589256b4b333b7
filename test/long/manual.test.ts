import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { routes } from '../../src/api/routes.js'
import { KNOWN_SETTINGS } from '../../src/config/schema.js'
import { LIMITS } from '../../src/limits.js'
import { KINDS } from '../../src/record/schema.js'
import { cliInHome, MAIN } from '../support/cli.js'

const ROOT = join(import.meta.dirname, '../..')
const read = (page) => readFileSync(join(ROOT, page), 'utf8')

/**
 * Runs a page's shell lines in one shell. Each must succeed, or fail if it ends in `# refused`, and must print what
 * the `#>` lines after it show. Lines that call npm are left to CI, which is running them.
 */
async function runPage(page) {
  const { home, env, run } = cliInHome()
  onTestFinished(() => run('cluster', 'down'))
  mkdirSync(join(home, 'bin'))
  writeFileSync(join(home, 'bin/episteme'), `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`, { mode: 0o755 })
  const lines = [...read(page).matchAll(/```sh\n([^]*?)```/g)].flatMap(([, block]) => block.trim().split('\n'))
  const script = lines
    .filter((line) => !line.startsWith('npm '))
    .map((line) => {
      const fail = `{ echo "line ${lines.indexOf(line) + 1} of the commands in ${page}"; cat out; exit 1; } >&2`
      if (line.startsWith('#> ')) return `grep -qF -- '${line.slice(3)}' out || ${fail}`
      return `{ ${line.replace(/^npx /, '')}\n} > out 2>&1; [ $? = ${line.endsWith('# refused') ? 1 : 0} ] || ${fail}`
    })
  await promisify(execFile)('bash', ['-o', 'pipefail', '-c', script.join('\n')], {
    cwd: home,
    env: { ...env, PATH: `${home}/bin:${env.PATH}` }
  })
  expect(existsSync(join(home, 'cluster')), 'a cluster is left in the way of the next page').toBe(false)
  return script.length
}

test.each(['README.md', 'docs/tutorial.md', 'docs/recipes.md', 'docs/erasure.md'])(
  'the commands of %s run as written',
  { timeout: 300_000 },
  async (page) => {
    expect(await runPage(page)).toBeGreaterThan(3)
  }
)

test("the package exports all that the manual's examples import from it", async () => {
  const text = readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? read(`docs/${name}`) : []))
  const imports = [...text.join('').matchAll(/import \{(.*)\} from '(episteme[^']*)'/g)]
  expect(imports.length).toBeGreaterThan(2)
  for (const [line] of imports)
    await promisify(execFile)(process.execPath, ['--input-type=module', '-e', line], { cwd: ROOT })
})

test('the page of limits gives each one, with its value', () => {
  const units = { KiB: 1024, MiB: 1024 ** 2, ms: 1, s: 1000, min: 60_000 }
  const rows = [...read('docs/limits.md').matchAll(/^\| `(\w+)` +\| ([\d,]+) ?(\w*) +\|/gm)]
  expect(
    Object.fromEntries(rows.map(([, name, number, unit]) => [name, number.replaceAll(',', '') * (units[unit] ?? 1)]))
  ).toEqual(LIMITS)
})

test('the reference pages name every route and setting', () => {
  const paths = routes.map(
    ({ method, path }) => `${method} ${KINDS.includes(path.slice(4)) && method === 'POST' ? '/v1/{kind}' : path}`
  )
  expect(paths.filter((path) => !read('docs/http.md').includes(`\`${path}\``))).toEqual([])
  expect(
    Object.values(KNOWN_SETTINGS)
      .flat()
      .filter((name) => !new RegExp(`[\`.[ ]${name}[\`\\] ]`).test(read('docs/config.md')))
  ).toEqual([])
})

test('the README lists every page, and every link leads somewhere', () => {
  const pages = readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`)
  expect(pages.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([])
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-')
    )
  for (const page of ['README.md', ...pages]) {
    for (const [link, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page
      expect(
        existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor)),
        `${page}: ${link}`
      ).toBe(true)
    }
  }
})
