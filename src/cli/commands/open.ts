import type { Command } from 'commander'

export const addOpenCommand: (program: Command) => void = () => undefined
