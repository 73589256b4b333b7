import { expect, test } from 'vitest'
import { cliInHome } from '../support/cli.js'

test('a steward admits a writer, locks a fact, sees a request, and is asked before letting it in', async () => {
  const { clusterUp, run, runWithInput, text, json } = cliInHome()
  await clusterUp('--nodes', 1, '--governance', 'commons', '--writers', 'ranked')
  const { key } = await json('key', 'new', 'bob')
  expect((await run('set', 'ABW', 'capital', 'Noord', '--key', 'bob')).stderr).toContain(`trust "${key}" --admit`)
  expect(await text('trust', '--waiting')).toMatch(/bob +0 +1/)
  await text('trust', 'bob', '--admit')
  await text('set', 'ABW', 'capital', 'Noord', '--key', 'bob')
  await text('assert', 'ABW', 'capital', 'Oranjestad', '--key', 'steward')
  expect(await run('lock', '--prefix', 'AB', 'capital', '--level', 'semi_protected', '--min-rank', 0.5)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/contested[^]*ABW +capital/)
  })
  expect(await text('set', 'ABW', 'capital', 'Savaneta', '--propose', '--key', 'bob')).toContain('locked out')

  const [refused, why, promotion, preview, missed] = await Promise.all([
    run('set', 'ABW', 'capital', 'Savaneta', '--key', 'bob'),
    text('why', 'ABW', 'capital'),
    run('trust', 'bob', 0.5),
    json('unlock', '--prefix', 'AB', 'capital', '--dry-run'),
    run('unlock', 'ABW')
  ])
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('--propose') })
  expect(why).toMatch(/Locked capital of subjects that start with AB[^]*Savaneta/)
  expect(promotion).toMatchObject({ code: 1, stderr: expect.stringMatching(/Oranjestad +Savaneta[^]*--yes/) })
  expect(preview).toMatchObject({ changed: 1, changes: [{ from: 'Oranjestad', to: 'Savaneta' }] })
  expect(missed.stderr).toMatch(/No lock has just that scope[^]*start with AB/)
  expect((await runWithInput('y\n', 'unlock', '--prefix', 'AB', 'capital')).code).toBe(0)
  expect((await json('get', 'ABW')).facts).toMatchObject([{ value: 'Savaneta' }])
})

test('an older cluster keeps its edition, and says how to move', async () => {
  const { clusterUp, run, json } = cliInHome()
  await clusterUp('--nodes', 1, '--governance', 'commons', '--edition', 1)
  const commands = [
    ['lock', 's', '--level', 'fully_protected'],
    ['unlock', 's'],
    ['locks'],
    ['set', 's', 'p', 1, '--propose'],
    ['trust', '--waiting']
  ]
  for (const { stdout, stderr } of await Promise.all(commands.map((words) => run(...words))))
    expect(stdout + stderr).toContain('episteme governance migrate')
  expect((await run('cluster', 'up', '--edition', 2)).stderr).toContain('other settings')
  expect(await json('governance')).toMatchObject({ edition: 1, writers: 'anyone', default_lens: 'trust' })
})
