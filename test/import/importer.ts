import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Client } from '../../src/client/index.js'
import { readKeyFile } from '../../src/files.js'
import { cliInHome } from '../support/cli.js'

export const HEADER = 'subject,predicate,object'
export const NONE = { asserted: 0, superseded: 0, unchanged: 0, failed: 0 }
export const numbered = (count, value) => Array.from({ length: count }, (_, index) => `item/${index},p,${value}`)

/** A one-node cluster. `client` signs with the key that imports. */
export async function setUp(...flags) {
  const cli = cliInHome()
  const [{ api }] = await cli.clusterUp('--nodes', 1, ...flags)
  const clientOf = (name) => new Client({ api, key: readKeyFile(join(cli.home, 'keys', `${name}.key`)) })
  const save = (rows) => writeFileSync(join(cli.home, 'rows.csv'), [HEADER, ...rows].join('\n'))
  async function importRows(rows, ...more) {
    save(rows)
    const { code, stdout, stderr } = await cli.run('import', 'rows.csv', '--json', ...more)
    return { code, stderr, ...JSON.parse(stdout) }
  }
  const client = clientOf('default')
  const valuesOf = async (subject) => (await client.get(subject, 'p')).claims.map(({ object }) => object).sort()
  const records = async () => (await client.status()).records
  return { cli, client, clientOf, save, importRows, valuesOf, records }
}
