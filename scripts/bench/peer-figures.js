// OrbitDB, Autobase and Hypercore, measured by the package in `peers/`.
import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { COMPARED, PEERS } from './table.js'

const FOLDER = join(import.meta.dirname, 'peers')

/** Of the peers that have been measured. */
export const versions = new Set()

function install() {
  if (!existsSync(join(FOLDER, 'node_modules'))) execFileSync('npm', ['ci'], { cwd: FOLDER, stdio: ['ignore', 2, 2] })
}

/** The program that the peers run on. */
export function node24() {
  install()
  return join(FOLDER, 'node_modules/node/bin/node')
}

export function peers() {
  install()
  const figures = {}
  for (const peer of PEERS) {
    for (const measure of Object.keys(COMPARED)) {
      const { value, version } = JSON.parse(execFileSync(process.execPath, [join(FOLDER, 'run.js'), peer, measure]))
      if (value === undefined) continue
      figures[`${peer} ${measure}`] = value
      versions.add(`${peer} ${version}`)
    }
  }
  return figures
}
