// Builds the released commit from git, for the tests and benchmarks that set it beside today's code.
// Run as a program, it prints the folder.
import { execFileSync, spawnSync } from 'node:child_process'
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync
} from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

export const RELEASED_COMMIT = 'aa3037552c6b542f2ee32b403508034be4f9919f'

const ROOT = join(import.meta.dirname, '..')
// Not the temporary folder: another user could put code there, and cleaners thin it out file by file.
export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'episteme')

/** The folder of the released build, with its `dist` and the `node_modules` of its own lock file. Built on first use. */
export function releasedBuild() {
  const folder = join(CACHE, `released-${RELEASED_COMMIT}`)
  if (isWhole(folder)) return folder

  requireCommit()
  mkdirSync(CACHE, { recursive: true })
  const draft = mkdtempSync(`${folder}-draft-`)
  try {
    buildIn(draft)
    // Another process may have finished first, and be running from it.
    if (isWhole(folder)) return folder
    rmSync(folder, { recursive: true, force: true })
    renameSync(draft, folder)
    return folder
  } finally {
    rmSync(draft, { recursive: true, force: true })
  }
}

function requireCommit() {
  if (spawnSync('git', ['cat-file', '-e', `${RELEASED_COMMIT}^{commit}`], { cwd: ROOT }).status === 0) return
  throw new Error(
    `The released commit ${RELEASED_COMMIT.slice(0, 7)} is not here, so it can't be built. ` +
      'Use a full git clone; in a shallow one, run: git fetch --unshallow'
  )
}

function buildIn(folder) {
  console.error(`Building the released commit ${RELEASED_COMMIT.slice(0, 7)} in ${CACHE}`)
  // Standard output is left to the caller.
  const run = (cwd, program, ...words) => execFileSync(program, words, { cwd, stdio: ['ignore', 2, 2] })
  run(ROOT, 'git', 'archive', '--output', join(folder, 'source.tar'), RELEASED_COMMIT)
  run(folder, 'tar', '-xf', 'source.tar')
  // Its `prepare` script compiles it.
  run(folder, 'npm', 'ci', '--include=dev', '--prefer-offline', '--no-audit', '--no-fund')
  writeFileSync(join(folder, 'files.json'), JSON.stringify(readdirSync(folder, { recursive: true })))
}

function isWhole(folder) {
  try {
    const files = JSON.parse(readFileSync(join(folder, 'files.json'), 'utf8'))
    return files.includes('dist/cli/main.js') && files.every((file) => existsSync(join(folder, file)))
  } catch {
    return false
  }
}

if (process.argv[1] === import.meta.filename) {
  try {
    console.log(releasedBuild())
  } catch (error) {
    console.error(error.message)
    process.exitCode = 1
  }
}
