import type { Command } from 'commander'

export const addCiteCommand: (program: Command) => void = () => undefined
