import { join } from 'node:path'
import { build } from 'esbuild'

/** The built `episteme/client` as a browser's script that defines `episteme`. An import of a Node module fails it. */
export async function bundleClient() {
  const { outputFiles } = await build({
    stdin: { contents: "export * from 'episteme/client'", resolveDir: join(import.meta.dirname, '../..') },
    ...{ bundle: true, platform: 'browser', globalName: 'episteme', write: false }
  })
  return outputFiles[0].text
}
