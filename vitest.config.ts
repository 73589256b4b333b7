import { defineConfig } from 'vitest/config'

/** Folders of test/ that `npm test` leaves out, as they are slow or need more than Node: `npm run test:NAME`. */
const APART = ['long', 'nginx', 'released']

const project = (name: string, include: string[], exclude: string[] = []) => ({
  test: { name, include, exclude, testTimeout: name === 'released' ? 600_000 : 60_000, hookTimeout: 60_000 }
})

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      project('quick', ['test/**/*.test.ts'], [`test/{${APART.join(',')}}/**`]),
      ...APART.map((name) => project(name, [`test/${name}/**/*.test.ts`]))
    ]
  }
})
