/** Reads the values of flags into the options of a run. */
import { resolve } from 'node:path'
import type { Overrides } from '../../../config/resolve'
import { UsageError, unknownName } from '../../base/errors/usage-error'
import type { Flags } from '../../base/model/flags'
import { REPORTER_NAMES, type ReporterChoice } from '../../base/model/reporter'
import { RECORDING_MODES, type RunSettings, recordingModeProblem } from '../../base/model/run-settings'
import { isCI } from '../../base/os/environment'
import { DURATION_HINT, readDuration } from '../../base/values/duration'
import type { RunOptions } from '../../core/run/feature'
import { FEATURES } from '../../features'
import type { DisplayOptions } from '../../report/attach-reports'
import type { ReporterFlags } from '../../report/reporter-choices'
import type { Arguments } from './arguments'

export type ReportOptions = DisplayOptions & ReporterFlags

const MAX_VALUES: Record<string, number> = {
  threads: 10_000,
  workers: 1000,
  port: 65_535,
  repeat: 100_000,
  shuffle: 2 ** 32 - 1,
}

export function readRunOptions({ flags, words }: Pick<Arguments, 'flags' | 'words'>): RunOptions & ReportOptions {
  const { filter: filters = [], grep, shuffle, shard, durations } = flags
  if (durations && !shard) throw new UsageError('--durations balances shards, so it needs --shard I/N.')
  const seed = shuffle?.at(-1) === '' ? Math.floor(Math.random() * 1e9) : wholeNumber(flags, 'shuffle', 0)
  const options = {
    ...readReportOptions(flags),
    flags,
    overrides: readOverrides(flags),
    filters,
    projects: flags.project,
    grep: grep && readPattern(grep),
    shuffleSeed: seed,
    repeat: wholeNumber(flags, 'repeat', 1),
    shard: shard && readShard(shard.at(-1) as string),
    durations: durations?.at(-1),
  }
  for (const feature of FEATURES) feature.readFlags?.(flags, options, words)
  return options
}

export function readReportOptions(flags: Flags): ReportOptions {
  if (flags.quiet && flags.verbose) throw new UsageError('--quiet and --verbose cannot be used together.')
  const isPath = (text: string): boolean => /^[^=]*[./\\]/.test(text)
  const reporterFiles = flags.reporter?.filter(isPath)
  const reporters = (flags.reporter ?? []).filter((text) => !isPath(text)).map(readReporter)
  return {
    reporters,
    reporterFiles,
    quiet: 'quiet' in flags,
    verbose: 'verbose' in flags,
    largeAttachments: 'large-attachments' in flags,
    maxStack: flags['max-stack']?.at(-1) === '' || (wholeNumber(flags, 'max-stack', 0) ?? false),
  }
}

function readOverrides(flags: Flags): Overrides {
  const timeout = flags.timeout?.at(-1)
  if (timeout !== undefined && readDuration(timeout) === undefined) {
    throw new UsageError(`--timeout: "${timeout}" is not a duration. Use ${DURATION_HINT}.`)
  }
  const isOn = (name: string): true | undefined => name in flags || undefined
  return {
    threadCount: wholeNumber(flags, 'threads', 1),
    workers: flags.workers?.at(-1) === 'auto' ? 'auto' : wholeNumber(flags, 'workers', 0),
    timeout,
    retries: wholeNumber(flags, 'retries', 0),
    bail: flags.bail?.at(-1) === '' ? 1 : wholeNumber(flags, 'bail', 0),
    failOnFlaky: isOn('fail-on-flaky'),
    forbidOnly: isOn('forbid-only'),
    strict: isOn('strict'),
    passWithNoTests: isOn('pass-with-no-tests'),
    runSettings: readRunSettings(flags),
    ...(flags.debug && { threadCount: 1, workers: 0 }),
  }
}

function readRunSettings(flags: Flags): RunSettings {
  const given = flags.trace?.at(-1)
  const trace = RECORDING_MODES.find((mode) => mode === given)
  if (given !== undefined && !trace) throw new UsageError(`--trace: ${recordingModeProblem('mode', given)}`)
  return { isCI: isCI(), headed: 'headed' in flags || 'debug' in flags, trace }
}

export function wholeNumber(flags: Flags, name: string, min: number): number | undefined {
  const text = flags[name]?.at(-1)
  if (text === undefined) return undefined
  const max = MAX_VALUES[name]
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= (max ?? Infinity)) return Number(text)
  const range = max === undefined ? `, ${min} or more` : ` from ${min} to ${max}`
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

export function readReporter(text: string): ReporterChoice {
  const [, given = '', file] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? []
  const name = REPORTER_NAMES.find((known) => known === given)
  if (!name) throw new UsageError(`--reporter: ${unknownName('reporter', given, REPORTER_NAMES)}`)
  if (file === '') throw new UsageError(`--reporter ${text}: the file's name is missing after "=".`)
  return file === undefined ? { name } : { name, file: resolve(file) }
}
