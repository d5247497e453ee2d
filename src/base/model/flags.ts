/** The commands, and how the core or a feature declares a flag. */

export const COMMANDS = [
  'run',
  'list',
  'graph',
  'init',
  'report',
  'flaky',
  'diagnose',
  'races',
  'services',
  'worker',
  'ui',
] as const

export type Command = (typeof COMMANDS)[number]

export const RUN = ['run'] as const
export const PLANNING = ['run', 'list', 'graph'] as const
export const REPORTING = ['run', 'report'] as const

export interface FlagSpec {
  short?: string
  /** The name of its value. In brackets, it may be left out. */
  value?: string
  /** Whether the word after the flag is its optional value. By default, a whole number is. */
  isValue?(word: string): boolean
  /** An empty value is refused, since it is what a shell makes of a command that failed. */
  refusesEmpty?: true
  commands: readonly Command[]
  help: string
}

/** Every value of each flag given. A flag with no value has an empty one. */
export type Flags = Partial<Record<string, string[]>>
