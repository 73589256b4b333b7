import { setTimeout as delay } from 'node:timers/promises'
import type { Command } from 'commander'
import { Reader } from '../../client/reader.js'
import { messageOf } from '../../errors.js'
import type { NameOf } from '../../mcp/shapes.js'
import { credentialsFor, namedApi, signerFor } from '../connect.js'
import { ensureSeed, rereadKeys } from '../home/keyring.js'
import { nameOf, usePublishedNames } from '../home/names.js'
import { signingCommand, type SigningOptions } from '../parsing/options.js'
import { note } from '../printing/output.js'

type McpOptions = SigningOptions & { readonly readOnly?: boolean }

/** Not the default key: what an agent says must not pass for its user's word. */
const AGENT_KEY = 'agent'
/** Hosts give a server ten seconds or more to answer. A slower node goes on starting behind the handshake. */
const START_WAIT_MS = 6000
/** A long list of published names is read less often. */
const KEPT_MS_PER_NAME = 10

function namer(): (reader: Reader) => Promise<NameOf> {
  let keptUntil = 0
  return async (reader) => {
    rereadKeys()
    const names = Date.now() < keptUntil ? undefined : await reader.names().catch(() => undefined)
    if (names) {
      usePublishedNames(names)
      keptUntil = Date.now() + names.size * KEPT_MS_PER_NAME
    }
    return nameOf
  }
}

async function locatorFor(options: McpOptions): Promise<() => Promise<string | undefined> | string | undefined> {
  const api = options.node === undefined ? namedApi(options) : undefined
  // A URL or a token that can never work is refused now, and not at each call.
  new Reader({ api, ...credentialsFor(options) })
  if (api ?? options.node) return () => namedApi(options)
  const local = new (await import('../cluster/local-node.js')).LocalNode(credentialsFor(options))
  return () => local.locate()
}

async function mcp(options: McpOptions): Promise<void> {
  const { key = AGENT_KEY, readOnly = false } = options
  const locate = await locatorFor(options)
  if (!readOnly) ensureSeed(key)
  const signer = readOnly ? undefined : await signerFor({ key })
  const { NodeLink } = await import('../../mcp/link.js')
  const link = new NodeLink(async () => ({ api: await locate(), ...credentialsFor(options) }), signer)
  const warn = (error: unknown): void => note(messageOf(error))
  const started = Promise.race([link.locate().catch(warn), delay(START_WAIT_MS, undefined, { ref: false })])
  const { serveTools } = await import('../../mcp/server.js')
  await started
  serveTools({ link, names: namer(), warn })
  if (process.stdin.isTTY) note('This is a server for an MCP host to run; see docs/agents.md. Ctrl-D ends it.')
}

export function addMcpCommand(program: Command): void {
  const summary = 'serve AI agents by the Model Context Protocol'
  const command = signingCommand(program, 'mcp', summary, 'mcp --key researcher')
    .option('--read-only', 'offer only the tools that read')
    .addHelpText('after', `\nThe key is made if it is missing, and is "${AGENT_KEY}" unless given.`)
    .addHelpText('after', 'If no node is named, the local one is started, and keeps running.')
    .action(mcp)
  // Standard output is the protocol's alone.
  command.options.find(({ long }) => long === '--json')?.hideHelp()
}
