// Bundles src/explorer into dist/explorer. `npm run typecheck` checks its types, which esbuild only strips.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'

/** What the "browser" field of package.json does for the files of dist, done for their sources. */
const browserTwins = {
  name: 'browser twins',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => {
      const twin = join(resolveDir, path.replace(/\.js$/, '.browser.ts'))
      return existsSync(twin) ? { path: twin, sideEffects: false } : undefined
    })
}

export async function bundleExplorer(root) {
  const [from, to] = ['src', 'dist'].map((tree) => join(root, tree, 'explorer'))
  const { outputFiles } = await build({
    entryPoints: ['main.tsx', 'style.css', 'static/index.html', 'static/icon.svg'].map((file) => join(from, file)),
    entryNames: '[name]',
    outdir: to,
    loader: { '.html': 'copy', '.svg': 'copy' },
    plugins: [browserTwins],
    target: 'es2023',
    bundle: true,
    minify: true,
    write: false
  })
  mkdirSync(to, { recursive: true })
  for (const { path, contents } of outputFiles)
    if (!existsSync(path) || !readFileSync(path).equals(contents)) writeFileSync(path, contents)
}
