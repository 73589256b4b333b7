// Compiles src into dist. Files are overwritten in place, so a running cluster or test never finds dist empty.
import { execFileSync } from 'node:child_process'
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { bundleExplorer } from './bundle-explorer.js'

const root = join(import.meta.dirname, '..')
const CACHE = '.tsbuildinfo'
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')

try {
  execFileSync(
    process.execPath,
    [tsc, '--project', root, '--incremental', '--tsBuildInfoFile', join(root, 'dist', CACHE)],
    { stdio: 'inherit' }
  )
  await bundleExplorer(root)
} catch (error) {
  // The compiler and the bundler have printed their own failures.
  if (!error.status && !error.errors) throw error
  process.exit(1)
}

for (const file of readdirSync(join(root, 'dist'), { recursive: true })) {
  const source = file.replace(/\.(js|d\.ts)$/, '.ts')
  if (file !== CACHE && !file.startsWith('explorer') && !existsSync(join(root, 'src', source)))
    rmSync(join(root, 'dist', file), { recursive: true, force: true })
}
chmodSync(join(root, 'dist/cli/main.js'), 0o755)
