/** Opens the explorer. */
import { spawn } from 'node:child_process'
import type { Command } from 'commander'
import { addressOf } from '../../contract/places.js'
import { codeOf, EpistemeError } from '../../errors.js'
import { readerFor } from '../connect.js'
import { nodeCommand, type NodeOptions, normalName } from '../parsing/options.js'
import { note, report } from '../printing/output.js'

type Flags = NodeOptions & { readonly print?: boolean }

/** A launcher that fails does so at once. One that is the browser itself may run for days. */
const LAUNCH_MS = 1500

/** No shell is involved, so nothing in the address can be taken for a command. */
function launcher(): [command: string, ...words: string[]] | undefined {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY, WSL_DISTRO_NAME } = process.env
  if (BROWSER) return [BROWSER]
  if (process.platform === 'darwin') return ['open']
  if (process.platform === 'win32') return ['rundll32', 'url.dll,FileProtocolHandler']
  if (WSL_DISTRO_NAME) return ['rundll32.exe', 'url.dll,FileProtocolHandler']
  return DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : undefined
}

/** Resolves to why no browser was opened, if none was. */
function launch(url: string): Promise<string | undefined> {
  const [command, ...words] = launcher() ?? []
  if (!command) return Promise.resolve('There is no display here')
  return new Promise((resolve) => {
    const child = spawn(command, [...words, url], { stdio: 'ignore', detached: true })
    child.on('error', (error) => resolve(`Could not run ${command} (${codeOf(error)})`))
    child.on('exit', (code) => resolve(code === 0 ? undefined : `${command} failed`))
    setTimeout(() => resolve(void child.unref()), LAUNCH_MS).unref()
  })
}

async function open(subject: string | undefined, predicate: string | undefined, flags: Flags): Promise<void> {
  const { connection } = await readerFor(flags)
  const page = await connection.open('GET', '', {}).catch((error: unknown) => {
    if (codeOf(error) !== 'not_found') throw error
    throw new EpistemeError('not_found', `The node at ${connection.origin} has no explorer. Upgrade it.`)
  })
  await page.text()
  const place = subject && {
    view: predicate ? 'fact' : 'subject',
    subject: normalName(subject),
    predicate: predicate && normalName(predicate)
  }
  const { origin, pathname } = connection.base
  const url = origin + pathname + (place ? addressOf(place) : '')
  await report(flags, { url }, () => url)
  const hindrance = flags.print || flags.json ? undefined : await launch(url)
  if (hindrance) note(`${hindrance}, so open that address in a browser yourself.`)
}

export function addOpenCommand(program: Command): void {
  const usage = ['open [subject] [predicate]', "open the node's explorer in a browser, and print its address"] as const
  nodeCommand(program, ...usage, 'open', 'open ABW capital --node 2')
    .option('--print', 'only print the address')
    .action(open)
}
