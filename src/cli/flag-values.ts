/** Reads the values of flags into the options of a run. */
import { resolve } from 'node:path'
import type { Overrides } from '../../config/resolve'
import { DURATION_HINT, readDuration } from '../model/duration'
import { REPORTER_NAMES, type ReporterChoice } from '../model/reporter'
import { unknownName } from '../model/suggest'
import { UsageError } from '../model/usage-error'
import type { ReportOptions, RunOptions } from '../run/options'
import type { Arguments } from './arguments'
import type { FlagName } from './flags'

type Flags = Arguments['flags']

const MOST = { threads: 10_000, workers: 1000, repeat: 100_000, shuffle: 2 ** 32 - 1 } as Partial<
  Record<FlagName, number>
>

export function readRunOptions(flags: Flags): RunOptions {
  const { filter: filters = [], grep, shuffle, shard, durations } = flags
  if (durations && !shard) throw new UsageError('--durations balances shards, so it needs --shard I/N.')
  const seed = shuffle?.at(-1) === '' ? Math.floor(Math.random() * 1e9) : wholeNumber(flags, 'shuffle', 0)
  return {
    ...readReportOptions(flags),
    overrides: readOverrides(flags),
    filters,
    grep: grep && readPattern(grep),
    lastFailed: 'last-failed' in flags,
    resume: 'resume' in flags,
    shuffleSeed: seed,
    repeat: wholeNumber(flags, 'repeat', 1),
    shard: shard && readShard(shard.at(-1) as string),
    durations: durations?.at(-1),
    redis: readRedis(flags),
  }
}

export function readReportOptions(flags: Flags): ReportOptions {
  if (flags.quiet && flags.verbose) throw new UsageError('--quiet and --verbose cannot be used together.')
  const reporters = (flags.reporter ?? []).map(readReporter)
  return { reporters, quiet: 'quiet' in flags, verbose: 'verbose' in flags, maxStack: 'max-stack' in flags }
}

function readOverrides(flags: Flags): Overrides {
  const timeout = flags.timeout?.at(-1)
  if (timeout !== undefined && readDuration(timeout) === undefined) {
    throw new UsageError(`--timeout: "${timeout}" is not a duration. Use ${DURATION_HINT}.`)
  }
  const isOn = (name: FlagName): true | undefined => name in flags || undefined
  return {
    threadCount: wholeNumber(flags, 'threads', 1),
    workers: flags.workers?.at(-1) === 'auto' ? 'auto' : wholeNumber(flags, 'workers', 0),
    timeout,
    retries: wholeNumber(flags, 'retries', 0),
    bail: flags.bail?.at(-1) === '' ? 1 : wholeNumber(flags, 'bail', 0),
    failOnFlaky: isOn('fail-on-flaky'),
    forbidOnly: isOn('forbid-only'),
    passWithNoTests: isOn('pass-with-no-tests'),
  }
}

function readRedis(flags: Flags): RunOptions['redis'] {
  const [url, given] = [flags.redis?.at(-1), flags['redis-wait']?.at(-1)]
  if (given !== undefined && url === undefined) throw new UsageError('--redis-wait needs --redis URL.')
  const measure = ['coverage', 'profile'].find((name) => name in flags)
  if (measure && url !== undefined) {
    throw new UsageError(`--${measure} measures only this machine, so it cannot be used with --redis. Use --workers.`)
  }
  const wait = readDuration(given ?? '1m')
  if (!wait) throw new UsageError(`--redis-wait: "${given}" is not a duration above 0. Use ${DURATION_HINT}.`)
  return url === undefined ? undefined : { url, wait }
}

function wholeNumber(flags: Flags, name: FlagName, least: number): number | undefined {
  const text = flags[name]?.at(-1)
  if (text === undefined) return undefined
  const most = MOST[name]
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= (most ?? Infinity)) return Number(text)
  const range = most === undefined ? `, ${least} or more` : ` from ${least} to ${most}`
  throw new UsageError(`--${name}: expected a whole number${range}, but got "${text}".`)
}

/** Several patterns are alternatives. */
function readPattern(texts: string[]): RegExp {
  for (const text of texts) {
    try {
      new RegExp(text)
    } catch (error) {
      throw new UsageError(
        `--grep: ${(error as Error).message}. Put a backslash before a character that is meant as text.`,
      )
    }
  }
  return new RegExp(texts.join('|'))
}

function readShard(text: string): RunOptions['shard'] {
  const [, index, total] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).map(Number)
  if (index && total && index <= total) return { index, total }
  throw new UsageError(`--shard: expected I/N with I from 1 to N, such as 2/4, but got "${text}".`)
}

function readReporter(text: string): ReporterChoice {
  const [, given = '', file] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? []
  const name = REPORTER_NAMES.find((known) => known === given)
  if (!name) throw new UsageError(`--reporter: ${unknownName('reporter', given, REPORTER_NAMES)}`)
  if (file === '') throw new UsageError(`--reporter ${text}: the file's name is missing after "=".`)
  return file === undefined ? { name } : { name, file: resolve(file) }
}
