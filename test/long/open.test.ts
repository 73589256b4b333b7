import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { cliInHome } from '../support/cli.js'
import { serveHttp, startTestNode } from '../support/node.js'

test('open hands the address to a browser, or says to open it by hand', async () => {
  const { api } = await startTestNode('enterprise', { require_token: true, tokens: [{ token: 't'.repeat(16) }] })
  const { home, env, run, text, json } = cliInHome()
  const [browser, opened] = [join(home, 'browser'), join(home, 'opened')]
  writeFileSync(browser, `#!/bin/sh\nprintf %s "$1" > '${opened}'\n`, { mode: 0o755 })
  Object.assign(env, { EPISTEME_API: api, BROWSER: browser })

  expect(await text('open', '--print')).toBe(`${api}/\n`)
  expect(await json('open', 'ABW')).toEqual({ url: `${api}/#/subject?subject=ABW` })
  expect(existsSync(opened)).toBe(false)
  const url = `${api}/#/fact?subject=A+%26+B&predicate=population/1960`
  expect(await run('open', 'A & B', 'population/1960')).toEqual({ code: 0, stdout: `${url}\n`, stderr: '' })
  await expect.poll(() => existsSync(opened) && readFileSync(opened, 'utf8'), { timeout: 30_000 }).toBe(url)

  env.BROWSER = join(home, 'missing')
  expect(await run('open')).toMatchObject({ code: 0, stdout: `${api}/\n`, stderr: expect.stringMatching(/yourself/) })
})

test('open fails if the node is stopped, or too old', async () => {
  const node = await startTestNode('enterprise')
  await node.stop()
  const old = await serveHttp((_, response) =>
    response.writeHead(404).end('{"error":{"code":"not_found","message":""}}')
  )
  const { run } = cliInHome()
  expect(await run('open', '--api', node.api)).toMatchObject({ code: 3, stdout: '' })
  expect(await run('open', '--api', old)).toMatchObject({ code: 1, stderr: expect.stringMatching(/no explorer/) })
})
