import { defineConfig } from 'vitest/config'

/** Folders of test/ that `npm test` leaves out, as they are slow or need more than Node: `npm run test:NAME`. */
const APART = ['browser', 'long', 'nginx', 'released']

/** Slow files that stay beside their topic, and run with the long suite. Most start many processes. */
const SLOW = [
  'test/cli/{backup,facts,locks,setup}.test.ts',
  'test/{earn,import}/command.test.ts',
  'test/facts/search.test.ts',
  'test/http/operating.test.ts',
  'test/network/{gossip,twins}.test.ts',
  'test/sharing/citation.test.ts',
  'test/sim/{damage,planted-bugs,simulate}.test.ts',
  'test/store/lost-records.test.ts'
]

/** These only end a test that hangs, so they leave room for a machine that is many times slower than usual. */
const TIMEOUTS_MS: Record<string, number> = { quick: 120_000, released: 600_000 }
const WAITS = { hookTimeout: 120_000, expect: { poll: { timeout: 90_000 } } }

const project = (name: string, include: string[], exclude: string[] = []) => ({
  test: { name, include, exclude, testTimeout: TIMEOUTS_MS[name] ?? 300_000, ...WAITS }
})

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      project('quick', ['test/**/*.test.ts'], [`test/{${APART.join(',')}}/**`, ...SLOW]),
      ...APART.map((name) => project(name, [`test/${name}/**/*.test.ts`, ...(name === 'long' ? SLOW : [])]))
    ]
  }
})
