// Uses `episteme mcp` as a host would, on a new home.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { Client } from '@modelcontextprotocol/client'
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio'

/** `homeFolder` must hold no node yet. The one that is started there is stopped again. */
export async function tryMcp(binPath, homeFolder) {
  const env = { PATH: process.env.PATH, EPISTEME_HOME: homeFolder }
  const episteme = (...words) => JSON.parse(execFileSync(binPath, [...words, '--json'], { env, encoding: 'utf8' }))

  /** Each call has a process of its own, so the second finds only what outlived the first. */
  async function callAs(key, name, input) {
    const client = new Client({ name: 'try-mcp', version: '1' })
    try {
      await client.connect(new StdioClientTransport({ command: binPath, args: ['mcp', '--key', key], env }))
      const { isError, content, structuredContent } = await client.callTool({ name, arguments: input })
      assert.ok(!isError, content[0].text)
      return structuredContent
    } finally {
      await client.close()
    }
  }

  try {
    const { id } = await callAs('writer', 'set', { subject: 'ABW', predicate: 'capital', value: 'Oranjestad' })
    assert.equal(episteme('cluster', 'status').nodes[0].records, 1)
    const [fact] = (await callAs('reader', 'search', { query: 'oranjestad' })).facts
    assert.deepEqual([fact.winner, fact.claims[0].author_name], [id, 'writer'])
  } finally {
    episteme('cluster', 'down')
  }
}
