/** Turns checked settings and flags into the one frozen config that the rest of staf reads. */

import { existsSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { isAbsolute, relative, resolve, sep } from 'node:path'
import { UsageError } from '../src/base/errors/usage-error'
import type { ReporterChoice } from '../src/base/model/reporter'
import type { RunSettings } from '../src/base/model/run-settings'
import type { RunnerGlobals } from '../src/base/model/runner-globals'
import type { QueueHooks, Vars } from '../src/base/model/test'
import { isCI, isPlaywrightDebugging } from '../src/base/os/environment'
import { withSlashes } from '../src/base/os/globs'
import { resolveOnDisk } from '../src/base/os/paths'
import { type Duration, toMilliseconds } from '../src/base/values/duration'
import { type Mask, maskNothing } from '../src/base/values/mask'
import { NO_RETRIES, type RetryPolicy, readRetryPolicy } from '../src/base/values/retry-policy'
import type { SecretSet } from '../src/base/values/secrets/secret-set'
import { isPlainObject } from '../src/base/values/type-checks'
import { type Fixtures, readFixtures } from '../src/core/attempt/fixtures/fixture'
import { findFixtureMistake, layFixtures } from '../src/core/attempt/fixtures/graph'
import type { AttemptHooks } from '../src/core/attempt/lifecycle'
import type { FilePatterns } from '../src/core/discover/test-files'
import { loaderFor, type MockingLoader } from '../src/core/load/loader'
import { findManifest } from '../src/core/load/packages'
import type { ForbidRule } from '../src/core/plan/forbid'
import type { OrderedProject } from '../src/core/plan/project-order'
import type { Layer } from './environment'
import type { ConfigFeature } from './feature'
import { chainRunHooks, pluginFixtures, pluginsOf } from './plugins'
import { namesFromProjects, projectVars, readProjects } from './projects'
import type { HealthOptions, Plugin, ReporterOption, RunHooks, Settings, TestOrder } from './types'

type RunFlags = Pick<ResolvedConfig, 'failOnFlaky' | 'forbidOnly' | 'strict' | 'passWithNoTests' | 'runSettings'>

/** What the command line can set. Flags override the config and its environment. */
export interface Overrides extends Pick<Settings, 'threadCount' | 'workers' | 'timeout' | 'bail'>, Partial<RunFlags> {
  retries?: number
  with?: string[] | undefined
  /** Each is `KEY=VALUE`. */
  vars?: string[] | undefined
  /** The environments of each `--env` but the last. */
  replacedEnvs?: string[] | undefined
}

export interface ResolvedConfig {
  /** Absolute, like every path here. */
  root: string
  file: string | undefined
  /** The config's name in messages. */
  name: string
  env: string
  /** The names under `environments`. */
  environments: string[]
  /** The base, and the environments that lie over it, in order. */
  layers: readonly Layer[]
  /** What `--with`, `--var` and each `--env` but the last gave. */
  layerFlags: Record<'with' | 'vars' | 'replacedEnvs', string[]>
  /** About the `.env` files and the layers. */
  warnings: readonly string[]
  /** As the user wrote them, checked and merged. Each feature reads its own keys here. */
  settings: Settings
  testPaths: string[]
  ignore: string[]
  filePatterns?: FilePatterns | undefined
  setupFiles: string[]
  isolate: boolean | readonly string[]
  /** Set by a feature that gives test files the globals of another runner. */
  installGlobals?: () => Promise<RunnerGlobals>
  /** Set by the feature that mocks modules. */
  loadWithMocks?: MockingLoader
  threadCount: number
  workers: number
  timeout: number
  retries: RetryPolicy
  retryBudget: number
  maxAttempts: number
  maxDuration: number
  filter: string | undefined
  forbid: ForbidRule | undefined
  order: TestOrder
  vars: Vars
  /** Missing if none is declared. */
  secrets: SecretSet | undefined
  mask: Mask
  fixtures: Fixtures
  /** Empty if the config has none. Otherwise `testPaths` and `ignore` cover the files of all of them. */
  projects: readonly Project[]
  reporters: ReporterChoice[]
  links: Record<string, string>
  locks: Record<string, number>
  serial: boolean
  health: { check: HealthOptions['check']; interval: number; timeout: number } | undefined
  /** Failed tests after which the run stops. */
  bail: number
  failOnFlaky: boolean
  forbidOnly: boolean
  strict: boolean
  passWithNoTests: boolean
  runSettings: RunSettings
  plugins: readonly Plugin[]
  /** The hooks of the run call those of the plugins too. `beforeEach` and `afterEach` are only the config's own. */
  hooks: RunHooks & QueueHooks & AttemptHooks
}

/** A feature may change the config, once that is resolved. */
export interface ConfiguringFeature extends ConfigFeature {
  /** Returns nothing unless it takes over the reading of this file. `read` gives what the file exports. */
  readConfig?(file: string, root: string, read: () => Promise<unknown>): Promise<unknown> | undefined
  configure?(config: ResolvedConfig, flags: Overrides): Partial<ResolvedConfig> | undefined
}

export interface Project
  extends OrderedProject,
    Pick<ResolvedConfig, 'testPaths' | 'ignore' | 'filePatterns' | 'timeout' | 'retries' | 'fixtures'> {
  /** The most of its attempts at once. */
  threadCount: number | undefined
  /** It runs only if `--project` names it, or another needs it. */
  isOptional?: boolean
  /** Its own filter. The config's holds too. */
  filter: string | undefined
  hasOwnTestPath: boolean
  /** The run's vars as they are now, with the project's merged in. */
  currentVars(): Vars
}

type Origin = Pick<
  ResolvedConfig,
  'root' | 'file' | 'name' | 'env' | 'environments' | 'layers' | 'layerFlags' | 'forbid' | 'warnings' | 'secrets'
>

export function resolveConfig(
  settings: Settings,
  flags: Overrides,
  origin: Origin,
  features: readonly ConfigFeature[],
): Readonly<ResolvedConfig> {
  const declared = readProjects(settings, origin.name, features)
  const builtIn: Fixtures = new Map(features.flatMap(({ fixtures = [] }) => [...fixtures]))
  const config = resolveSettings(settings, flags, origin, builtIn)
  if (declared.length === 0) return config
  const projects = declared.map(({ name, own, settings, where }): Project => {
    const { testPaths, ignore, timeout, retries, fixtures } = resolveSettings(
      settings,
      flags,
      {
        ...origin,
        name: where,
      },
      builtIn,
    )
    return {
      ...{ name, testPaths, ignore, timeout, retries, fixtures },
      dependencies: own.dependencies ?? [],
      teardown: own.teardown,
      threadCount: own.threadCount,
      filter: own.filter?.trim() || undefined,
      hasOwnTestPath: own.testPath !== undefined,
      currentVars: () => projectVars(config.vars, own.vars),
    }
  })
  const testPaths = [...new Set(projects.flatMap((project) => project.testPaths))]
  const ignore = config.ignore.filter((glob) => projects.every((project) => project.ignore.includes(glob)))
  return Object.freeze({ ...config, projects, testPaths, ignore })
}

function resolveSettings(
  settings: Settings,
  flags: Overrides,
  origin: Origin,
  builtIn: Fixtures,
): Readonly<ResolvedConfig> {
  const { root, name } = origin
  const { schedule, analyze, stop, provide, report, exit, setup, teardown, beforeEach, afterEach, health } = settings
  const hooks = { schedule, analyze, stop, provide, report, exit, setup, teardown, beforeEach, afterEach }
  const plugins = pluginsOf(settings)
  const reporters = [...(settings.reporters ?? ['console']), ...plugins.flatMap((plugin) => plugin.reporters ?? [])]
  const workers = flags.workers ?? settings.workers ?? 0
  const bail = flags.bail ?? settings.bail ?? false
  const milliseconds = (value: Duration): number => toMilliseconds(value, name)
  return Object.freeze({
    ...origin,
    settings,
    testPaths: [settings.testPath ?? 'test'].flat().map((path) => locateTestPath(root, path)),
    ignore: resolveGlobs(root, settings.ignore),
    setupFiles: [settings.setupFiles ?? []].flat().map((path) => locateSetupFile(root, path, name)),
    isolate: checkIsolate(root, settings.isolate ?? false, name),
    threadCount: flags.threadCount ?? settings.threadCount ?? 1,
    workers: workers === 'auto' ? availableParallelism() : workers,
    timeout: milliseconds(flags.timeout ?? settings.timeout ?? '30s') || Infinity,
    ...resolveRetries(settings.retries, flags.retries, name),
    maxAttempts: settings.maxAttempts ?? 100,
    maxDuration: isPlaywrightDebugging() ? Infinity : milliseconds(settings.maxDuration ?? Infinity) || Infinity,
    filter: settings.filter?.trim() || undefined,
    order: settings.order ?? 'declared',
    vars: settings.vars ?? {},
    mask: origin.secrets?.mask ?? maskNothing,
    fixtures: resolveFixtures(settings, builtIn, name),
    projects: [],
    reporters: reporters.map((option) => resolveReporter(option, root)),
    links: Object.fromEntries(Object.entries(settings.links ?? {}).flatMap(([key, url]) => (url ? [[key, url]] : []))),
    locks: settings.locks ?? {},
    serial: settings.serial ?? false,
    health: health && {
      check: health.check,
      interval: milliseconds(health.interval ?? '5s'),
      timeout: milliseconds(health.timeout ?? '5m'),
    },
    bail: Number(bail) || Infinity,
    failOnFlaky: flags.failOnFlaky ?? settings.failOnFlaky ?? false,
    forbidOnly: flags.forbidOnly ?? settings.forbidOnly ?? false,
    strict: flags.strict ?? settings.strict ?? false,
    passWithNoTests: flags.passWithNoTests ?? settings.passWithNoTests ?? false,
    runSettings: flags.runSettings ?? { isCI: isCI() },
    plugins,
    hooks: plugins.length === 0 ? hooks : { ...hooks, ...chainRunHooks(plugins, hooks) },
  })
}

/** staf 1.x read the path from the working directory, so that is the second place to look. */
function locateTestPath(root: string, path: string): string {
  const places = [path, withSlashes(path)].flatMap((each) => [resolve(root, each), resolve(each)])
  return resolveOnDisk(places.find((place) => existsSync(place)) ?? resolve(root, withSlashes(path)))
}

/** With slashes. One that was given as an absolute path starts at the root. */
export function resolveGlobs(root: string, globs: string | readonly string[] = []): string[] {
  const fromRoot = (path: string): string => `./${relative(root, resolveOnDisk(path)).replaceAll(sep, '/')}`
  return [globs].flat().map((glob) => (isAbsolute(glob) ? fromRoot(glob) : withSlashes(glob)))
}

/** A path from the root, with or without its extension, or else a package. */
function locateSetupFile(root: string, path: string, name: string): string {
  const from = resolve(root, 'staf.config.ts')
  const found = loaderFor(root).resolve(resolve(root, withSlashes(path)), from) ?? loaderFor(root).resolve(path, from)
  if (found) return found
  throw new UsageError(`${name}: setupFiles: "${path}" is neither a file in ${root} nor an installed package.`)
}

function checkIsolate(root: string, isolate: ResolvedConfig['isolate'], name: string): ResolvedConfig['isolate'] {
  for (const listed of typeof isolate === 'object' ? isolate : []) {
    if (listed === 'staf') throw new UsageError(`${name}: isolate: all test files share one copy of staf.`)
    if (!findManifest(listed, resolve(root, 'staf.config.ts')))
      throw new UsageError(`${name}: isolate: "${listed}" is not a package that is installed for ${root}.`)
  }
  return isolate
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

function resolveFixtures(settings: Settings, builtIn: Fixtures, name: string): Fixtures {
  let fixtures: Fixtures
  try {
    const below = layFixtures(builtIn, pluginFixtures(pluginsOf(settings)))
    fixtures = layFixtures(below, readFixtures(settings.fixtures ?? {}))
  } catch (error) {
    throw new UsageError(`${name}: fixtures: ${(error as Error).message}`)
  }
  const mistake = findFixtureMistake(fixtures, settings.provide !== undefined, namesFromProjects(settings))
  if (mistake) throw new UsageError(`${name}: fixtures: ${mistake}`)
  return fixtures
}

function resolveReporter(option: ReporterOption, root: string): ReporterChoice {
  if (typeof option === 'object' && 'onEvent' in option) return { name: 'custom', reporter: option }
  const [name, options = {}] = typeof option === 'string' ? [option] : option
  const { file, strict = false }: { file?: string; strict?: boolean } = options
  return { name, ...(file !== undefined && { file: resolveOnDisk(root, file) }), ...(name === 'junit' && { strict }) }
}
