import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Client } from '@modelcontextprotocol/client'
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio'
import { expect, onTestFinished } from 'vitest'
import { cliInHome, MAIN } from './cli.js'
import { seedOf } from './keys.js'

/** The official client, with an `episteme mcp` process in that home. Any stray line on its output fails the test. */
export async function agentIn({ home, env }, flags = [], clientOptions = {}) {
  const client = new Client({ name: 'test', version: '1' }, clientOptions)
  const transport = new StdioClientTransport({
    command: process.execPath,
    args: [MAIN, 'mcp', ...flags],
    env,
    cwd: home,
    stderr: 'ignore'
  })
  const faults = []
  client.onerror = (error) => faults.push(error)
  onTestFinished(async () => {
    await client.close()
    expect(faults).toEqual([])
  })
  await client.connect(transport)
  // The client checks results against the schemas that it has listed.
  const { tools } = await client.listTools()
  const attempt = (name, input = {}) => client.callTool({ name, arguments: input })

  async function call(name, input?) {
    const { isError, content, structuredContent } = await attempt(name, input)
    expect(isError, content[0].text).toBeFalsy()
    expect(JSON.parse(content[0].text)).toEqual(structuredContent)
    expect(Buffer.byteLength(content[0].text)).toBeLessThanOrEqual(32 * 1024)
    return structuredContent
  }

  /** The text of a call that must fail. */
  async function refusal(name, input?) {
    const { isError, content } = await attempt(name, input)
    expect(isError, content[0].text).toBe(true)
    return content[0].text
  }

  async function pages(name, input) {
    const all = [await call(name, input)]
    while (all.at(-1).next) all.push(await call(name, { ...input, cursor: all.at(-1).next }))
    return all
  }

  return { client, tools, attempt, call, refusal, pages }
}

/** An agent of a node that the test runs, signing with the test key of that name. */
export function agentAt({ api }, name, ...flags) {
  const cli = cliInHome()
  writeFileSync(join(cli.home, 'own.key'), Buffer.from(seedOf(name)).toString('hex'))
  return agentIn(cli, ['--api', api, '--key', 'own.key', ...flags])
}

/** A home whose background nodes end with the test. */
export function homeForAgents() {
  const cli = cliInHome()
  onTestFinished(() => cli.run('cluster', 'down'))
  return cli
}
