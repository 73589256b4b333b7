import type { Command } from 'commander'

export const addMcpCommand: (program: Command) => void = () => undefined
