import { defineConfig } from 'vitest/config'

/** Folders of test/ that `npm test` leaves out, as they are slow or need more than Node: `npm run test:NAME`. */
const APART = ['browser', 'long', 'nginx', 'released']

/** Slow files that stay beside their topic, and run with the long suite. Most start many processes. */
const SLOW = [
  'test/cli/{backup,facts,locks,setup}.test.ts',
  'test/{earn,import}/command.test.ts',
  'test/facts/search.test.ts',
  'test/http/operating.test.ts',
  'test/network/gossip.test.ts',
  'test/sim/{planted-bugs,simulate}.test.ts',
  'test/store/lost-records.test.ts'
]

const TIMEOUTS_MS: Record<string, number> = { released: 600_000, browser: 180_000 }

const project = (name: string, include: string[], exclude: string[] = []) => ({
  test: { name, include, exclude, testTimeout: TIMEOUTS_MS[name] ?? 60_000, hookTimeout: 60_000 }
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
