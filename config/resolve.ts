/** Turns checked settings and flags into the one frozen config that the rest of staf reads. */
import { existsSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import { type Fixtures, readFixtures } from '../src/attempt/fixture'
import { findFixtureMistake } from '../src/attempt/fixture-graph'
import type { AttemptHooks } from '../src/attempt/lifecycle'
import type { CoverageSettings } from '../src/model/coverage-options'
import { type Duration, toMilliseconds } from '../src/model/duration'
import { createMask, type Mask, processMask } from '../src/model/mask'
import type { ReporterChoice } from '../src/model/reporter'
import { NO_RETRIES, type RetryPolicy, readRetryPolicy } from '../src/model/retry-policy'
import type { QueueHooks, Vars } from '../src/model/test'
import { UsageError } from '../src/model/usage-error'
import { isPlainObject } from '../src/model/values'
import type { ServiceOptions } from '../src/supervise/options'
import { BUILT_IN_FIXTURES } from './built-in-fixtures'
import type { HealthOptions, Order, ReporterOption, RunHooks, Settings } from './types'

/** What the command line can set. Flags beat the config and its environment. */
export interface Overrides extends Pick<Settings, 'threadCount' | 'workers' | 'timeout' | 'bail'> {
  retries?: number
  failOnFlaky?: boolean
  forbidOnly?: boolean
  passWithNoTests?: boolean
}

export interface ResolvedConfig {
  /** Absolute, as all its paths are. */
  root: string
  file: string | undefined
  /** What messages call the config. */
  name: string
  env: string
  testPaths: string[]
  ignore: string[]
  threadCount: number
  workers: number
  timeout: number
  retries: RetryPolicy
  retryBudget: number
  maxAttempts: number
  maxDuration: number
  filter: string | undefined
  order: Order
  vars: Vars
  /** Values by name. */
  secrets: Record<string, string>
  secretNames: readonly string[]
  mask: Mask
  fixtures: Fixtures
  reporters: ReporterChoice[]
  locks: Record<string, number>
  serial: boolean
  services: Record<string, ServiceOptions>
  health: { check: HealthOptions['check']; interval: number; timeout: number } | undefined
  quarantine: Settings['quarantine']
  coverage: CoverageSettings
  /** Failed tests after which the run stops. */
  bail: number
  failOnFlaky: boolean
  forbidOnly: boolean
  passWithNoTests: boolean
  hooks: RunHooks & QueueHooks & AttemptHooks
}

type Origin = Pick<ResolvedConfig, 'root' | 'file' | 'name' | 'env'>

export function resolveConfig(settings: Settings, flags: Overrides, origin: Origin): Readonly<ResolvedConfig> {
  const { root, name } = origin
  const { schedule, analyze, stop, provide, report, exit, setup, teardown, beforeEach, afterEach, health } = settings
  const hooks = { schedule, analyze, stop, provide, report, exit, setup, teardown, beforeEach, afterEach }
  const workers = flags.workers ?? settings.workers ?? 0
  const bail = flags.bail ?? settings.bail ?? false
  const secretNames = settings.secrets ?? []
  const secrets = readSecrets(secretNames)
  const mask = createMask(secrets)
  processMask().mask = mask
  const time = (value: Duration): number => toMilliseconds(value, name)
  return Object.freeze({
    ...origin,
    testPaths: [settings.testPath ?? 'test'].flat().map((path) => locateTestPath(root, path)),
    ignore: [settings.ignore ?? []].flat(),
    threadCount: flags.threadCount ?? settings.threadCount ?? 1,
    workers: workers === 'auto' ? availableParallelism() : workers,
    timeout: time(flags.timeout ?? settings.timeout ?? '30s') || Infinity,
    ...resolveRetries(settings.retries, flags.retries, name),
    maxAttempts: settings.maxAttempts ?? 100,
    maxDuration: time(settings.maxDuration ?? Infinity) || Infinity,
    filter: settings.filter?.trim() || undefined,
    order: settings.order ?? 'declared',
    vars: settings.vars ?? {},
    secrets,
    secretNames,
    mask,
    fixtures: resolveFixtures(settings, name),
    reporters: (settings.reporters ?? ['console']).map((option) => resolveReporter(option, root)),
    locks: settings.locks ?? {},
    serial: settings.serial ?? false,
    services: settings.services ?? {},
    health: health && {
      check: health.check,
      interval: time(health.interval ?? '5s'),
      timeout: time(health.timeout ?? '5m'),
    },
    quarantine: settings.quarantine,
    coverage: resolveCoverage(settings, root),
    bail: Number(bail) || Infinity,
    failOnFlaky: flags.failOnFlaky ?? settings.failOnFlaky ?? false,
    forbidOnly: flags.forbidOnly ?? settings.forbidOnly ?? false,
    passWithNoTests: flags.passWithNoTests ?? settings.passWithNoTests ?? false,
    hooks,
  })
}

export function readSecrets(names: readonly string[]): Record<string, string> {
  return Object.fromEntries(names.flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : [])))
}

/** staf 1.x read the path from the working directory, so that is the second place to look. */
function locateTestPath(root: string, path: string): string {
  return existsSync(resolve(root, path)) || !existsSync(path) ? resolve(root, path) : resolve(path)
}

function resolveRetries(
  given: unknown,
  count: number | undefined,
  name: string,
): { retries: RetryPolicy; retryBudget: number } {
  const { budget = Infinity, ...options } = isPlainObject(given) ? given : {}
  try {
    const policy = readRetryPolicy(isPlainObject(given) ? options : given, NO_RETRIES, `${name}: retries`)
    return { retries: { ...policy, count: count ?? policy.count }, retryBudget: budget as number }
  } catch (error) {
    throw new UsageError((error as Error).message)
  }
}

function resolveCoverage({ coverage = {} }: Settings, root: string): CoverageSettings {
  const { include = [], exclude = [], dir = 'reports/coverage', formats = ['lcov', 'json'], thresholds = {} } = coverage
  return { include: [include].flat(), exclude: [exclude].flat(), dir: resolve(root, dir), formats, thresholds }
}

function resolveFixtures(settings: Settings, name: string): Fixtures {
  const fixtures = new Map([...BUILT_IN_FIXTURES, ...readFixtures(settings.fixtures ?? {})])
  const mistake = findFixtureMistake(fixtures, settings.provide !== undefined)
  if (mistake) throw new UsageError(`${name}: fixtures: ${mistake}`)
  return fixtures
}

function resolveReporter(option: ReporterOption, root: string): ReporterChoice {
  if (typeof option === 'string') return { name: option }
  if ('onEvent' in option) return { name: 'custom', reporter: option }
  const [name, { file } = {}] = option
  return file === undefined ? { name } : { name, file: resolve(root, file) }
}
