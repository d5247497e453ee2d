import { type ParseArgsConfig, parseArgs } from 'node:util'
import { didYouMean, UsageError } from '../../base/errors/usage-error'
import { COMMANDS, type Command, type FlagSpec, type Flags } from '../../base/model/flags'
import { FLAGS } from './flags'

export interface Arguments {
  command: Command
  flags: Flags
  words: string[]
  /** Sends a message to the program that started the command through `staf/node`. */
  client?: ((message: object) => void) | undefined
}

const isWholeNumber = (word: string): boolean => /^\d+$/.test(word)
const mayOmitValue = ({ value }: FlagSpec): boolean => value?.startsWith('[') === true

export const PARSE_OPTIONS: ParseArgsConfig['options'] = Object.fromEntries(
  Object.entries(FLAGS).map(([name, spec]) => [
    name,
    { type: spec.value && !mayOmitValue(spec) ? 'string' : 'boolean', ...(spec.short && { short: spec.short }) },
  ]),
)

export function parseArguments(args: string[]): Arguments {
  const { tokens } = parseArgs({ args, options: PARSE_OPTIONS, strict: false, tokens: true })
  const flags: Record<string, string[]> = {}
  const words: string[] = []
  for (let token = tokens.shift(); token; token = tokens.shift()) {
    if (token.kind === 'positional') words.push(token.value)
    if (token.kind !== 'option') continue
    const spec = Object.hasOwn(FLAGS, token.name) ? FLAGS[token.name] : undefined
    if (!spec) throw unknownFlag(token.rawName)
    const [next] = tokens
    // parseArgs keeps the sign of -e=staging.
    let value = token.inlineValue && token.rawName.length === 2 ? token.value?.replace(/^=/, '') : token.value
    if (
      mayOmitValue(spec) &&
      value === undefined &&
      next?.kind === 'positional' &&
      (spec.isValue ?? isWholeNumber)(next.value)
    ) {
      value = next.value
      tokens.shift()
    }
    checkValue(token.rawName, spec, value, token.inlineValue === true)
    flags[token.name] = [...(flags[token.name] ?? []), value ?? '']
  }
  const command = COMMANDS.find((name) => name === words[0])
  if (command) words.shift()
  for (const name of Object.keys(flags))
    if (name !== 'json' || !flags['show-config']) checkApplies(name, command ?? 'run')
  return { command: command ?? 'run', flags, words }
}

function unknownFlag(given: string): UsageError {
  const known = Object.keys(FLAGS).map((name) => `--${name}`)
  return new UsageError(`Unknown flag ${given}.${didYouMean(given, known)} See staf --help.`)
}

function checkValue(given: string, spec: FlagSpec, value: string | undefined, isInline: boolean): void {
  if (!spec.value && value !== undefined) throw new UsageError(`${given} takes no value, but got "${value}".`)
  if (spec.refusesEmpty && value === '')
    throw new UsageError(`${given} needs a value that is not empty: ${given} ${spec.value}.`)
  const isMissing = value === undefined || (!isInline && /^--[a-z]/.test(value))
  if (spec.value && !mayOmitValue(spec) && isMissing)
    throw new UsageError(`${given} needs a value: ${given} ${spec.value}.`)
}

function checkApplies(name: string, command: Command): void {
  const { commands } = FLAGS[name] as FlagSpec
  if (commands.includes(command)) return
  const hint = name === 'json' && command !== 'graph' ? ' For a JSON report, use --reporter json.' : ''
  throw new UsageError(`--${name} does not apply to "staf ${command}", only to: ${commands.join(', ')}.${hint}`)
}
