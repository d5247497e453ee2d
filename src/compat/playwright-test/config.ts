/** `fromPlaywright`: the settings of a staf config that mean what a Playwright Test config means. */

import { dirname, join, resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import type { Config, ProjectOptions, ReporterOption } from '../../../config/types'
import { UsageError } from '../../base/errors/usage-error'
import type { Result } from '../../base/model/test'
import type { RetryOptions } from '../../base/values/retry-policy'
import { describeType, isPlainObject } from '../../base/values/type-checks'
import { loaderFor } from '../../core/load/loader'
import { browserFixtures } from '../../libraries/playwright/fixtures'
import { usePlaywrightOf } from '../../libraries/playwright/launch'
import { IS_COMPLETE, wordsOf } from '../../libraries/playwright/options'
import { fixturesForConfig, PLAYWRIGHT_FIXTURE } from './extensions'
import {
  CONFIG_FOLDER,
  defined,
  type FullConfig,
  type FullProject,
  fullConfigOf,
  SHARED_KEYS,
  type Written,
} from './full-config'
import { OPTIONS, withOptions } from './options'
import { state } from './state'
import { suiteFeature } from './suite-run'
import { servicesOf } from './web-servers'

type Ignore = (setting: string) => void

const CONFIG_KEYS =
  wordsOf(`projects reporter failOnFlakyTests forbidOnly globalSetup globalTeardown globalTimeout maxFailures
  preserveOutput quiet retryStrategy shard tag updateSnapshots`)
const PROJECT_KEYS = ['default', 'dependencies', 'teardown']
const EXPECT_KEYS = ['timeout', 'toHaveScreenshot', 'toMatchAriaSnapshot', 'toMatchSnapshot', 'toPass']
/** A file with one of these is a staf config, whatever its name. */
const STAF_KEYS = ['testPath', 'fixtures', 'threadCount', 'environments', 'vars', 'reporters', 'provide']

/** Reads a config file whose imports must already get staf's `test`. */
export async function readAliased(read: () => Promise<unknown>, isPlaywrights: boolean): Promise<unknown> {
  aliasPackages()
  const exported = await read()
  const converts = isPlaywrights && isPlainObject(exported) && !STAF_KEYS.some((key) => key in exported)
  return converts ? fromPlaywright({ ...exported, [CONFIG_FOLDER]: state().root }) : exported
}

function aliasPackages(): void {
  const { root = process.cwd(), isAliased } = state()
  if (isAliased) return
  state().isAliased = true
  usePlaywrightOf(root)
  const entry = join(__dirname, 'playwright-test.js')
  loaderFor(root).redirect({ '@playwright/test': entry, 'playwright/test': entry })
  // A config may do its work only where these are missing, in the main process.
  const worker = Number(process.env.STAF_WORKER) - 1
  if (worker >= 0) Object.assign(process.env, { TEST_WORKER_INDEX: worker, TEST_PARALLEL_INDEX: worker })
  process.env.PLAYWRIGHT_TEST = '1'
}

/** Spread it into a staf config. From then on, `@playwright/test` gives staf's `test` and `expect`. */
export function fromPlaywright(playwright: object): Config {
  // Node's `import` of a config that was compiled to CommonJS gives its exports.
  const written: Written = isPlainObject(Object(playwright).default) ? Object(playwright).default : playwright
  if (!isPlainObject(written))
    throw new UsageError(`fromPlaywright takes a Playwright Test config, but got ${describeType(written)}.`)
  aliasPackages()
  const config = fullConfigOf(written, folderOf(written))
  const ignored = new Set<string>()
  const ignore: Ignore = (setting) => void ignored.add(setting)
  nameUnknownKeys(written, [...SHARED_KEYS, ...CONFIG_KEYS], '', ignore)
  for (const own of written.projects ?? []) nameUnknownKeys(own, [...SHARED_KEYS, ...PROJECT_KEYS], 'projects.', ignore)
  const projects = config.projects.map((project) => [project.id, projectOf(project, config, ignore)] as const)
  const settings = {
    ...(written.projects ? { projects: Object.fromEntries(projects) } : projects[0]?.[1]),
    services: servicesOf(written.webServer, config.configDir, '', ignore),
    reporters: reportersOf(config, ignore),
    workers: config.workers,
    bail: config.maxFailures,
    maxDuration: config.globalTimeout,
    forbidOnly: Boolean(config.forbidOnly),
    failOnFlaky: Boolean(config.failOnFlakyTests),
  }
  state().feature = suiteFeature(config, ignored)
  return settings as Config
}

/** The paths of a config start at its own folder. */
function folderOf(written: Written): string {
  const isItsModule = (module: NodeJS.Module | undefined): boolean =>
    module?.exports === written ||
    (Object.getOwnPropertyNames(Object(module?.exports)).includes('default') && module?.exports.default === written)
  const file = written[CONFIG_FOLDER] ? undefined : Object.values(require.cache).find(isItsModule)?.filename
  return written[CONFIG_FOLDER] ?? (file ? dirname(file) : (state().root ?? process.cwd()))
}

function nameUnknownKeys(given: Written, known: readonly string[], prefix: string, ignore: Ignore): void {
  // Merging two configs leaves empty objects.
  for (const [key, value] of Object.entries(defined(given)))
    if (!known.includes(key) && !isDeepStrictEqual(value, {})) ignore(prefix + key)
}

function projectOf(project: FullProject, config: FullConfig, ignore: Ignore): ProjectOptions {
  const own = {
    testPath: project.testDir,
    timeout: project.timeout,
    retries: retriesOf(project, config),
    fixtures: fixturesOf(project, config, ignore),
  }
  if (project.id === undefined) return own
  const idOf = (name: string): string => config.projects.find((each) => each.name === name)?.id ?? name
  return {
    ...own,
    dependencies: project.dependencies.map(idOf),
    teardown: project.teardown && idOf(project.teardown),
    threadCount: project.workers,
    services: servicesOf(project.webServer, config.configDir, `${project.id}-`, ignore),
  }
}

/** A rule counts if it has no condition, or an error's message matches it. The highest count of those holds. */
function retriesOf({ retries: count, retryRules, timeout }: FullProject, config: FullConfig): RetryOptions {
  const when = ({ attempt, errors }: Result): boolean => {
    const messages = errors.flatMap(({ name, message }) => [
      `${name === 'AssertionError' ? 'Error' : name}: ${message}`,
      ...(/ timed out after .* Raise it with /s.test(message) ? [`Test timeout of ${timeout}ms exceeded.`] : []),
    ])
    return retryRules.some(
      ({ count, condition }: Written) =>
        attempt <= count && (!condition || messages.some((text) => text.match(condition))),
    )
  }
  const hasConditions = retryRules.some(({ condition }: Written) => condition)
  return { count, last: config.retryStrategy !== 'immediate', ...(hasConditions && { when }) }
}

function fixturesOf(project: FullProject, config: FullConfig, ignore: Ignore): ProjectOptions['fixtures'] {
  const { use, expect, webServer } = project
  nameUnknownKeys(expect, EXPECT_KEYS, 'expect.', ignore)
  const { pathTemplate, type = 'png', stylePath = [], ...screenshots } = defined(expect.toHaveScreenshot)
  if (type !== 'png') ignore('expect.toHaveScreenshot.type (baselines are PNG)')
  if ((use.screenshot?.mode ?? use.screenshot) === 'on') ignore("use.screenshot: 'on' (only a failure leaves one)")
  if (use.reuseContext) ignore('use.reuseContext')
  for (const key of ['trace', 'video'].filter((each) => isPlainObject(use[each])))
    nameUnknownKeys(use[key], ['mode'], `use.${key}.`, ignore)
  const port = webServer?.port ?? config.webServer?.port
  const { PLAYWRIGHT_TEST_BASE_URL: baseURL, PW_TEST_CONNECT_WS_ENDPOINT: wsEndpoint } = process.env
  const isValue = ([name, value]: [string, unknown]): boolean =>
    OPTIONS.has(name) && typeof [value].flat()[0] !== 'function'
  const values = {
    ...{ actionTimeout: 0, navigationTimeout: 0, baseURL: port ? `http://localhost:${port}` : baseURL },
    ...Object.fromEntries(Object.entries(use).filter(isValue)),
    ...(wsEndpoint && { connectOptions: { wsEndpoint } }),
  }
  const fromConfig = (path: string): string => resolve(config.configDir, path)
  const assertions = {
    expectTimeout: expect.timeout === 0 ? Infinity : expect.timeout,
    screenshots: { ...screenshots, stylePath: [stylePath].flat().map(fromConfig) },
  }
  const { [IS_COMPLETE]: _, ...options }: Written = withOptions({}, assertions, values)
  const fixtures = browserFixtures(options)
  return {
    ...fixtures,
    playwright: PLAYWRIGHT_FIXTURE,
    // A worker fixture of the suite, which has this scope, may compute how the browser is launched.
    browser: Object.create(fixtures.browser, { scope: { value: 'thread' } }),
    ...fixturesForConfig(Object.fromEntries(Object.entries(use).filter((entry) => !isValue(entry)))),
  }
}

function reportersOf({ reporter, configDir }: FullConfig, ignore: Ignore): ReporterOption[] {
  const options = new Map<string, ReporterOption>()
  let hasTerminal = false
  for (const [name, { outputFile, outputFolder, open, ...others } = {} as Written] of reporter) {
    const variable = (kind: string): string | undefined =>
      process.env[`PLAYWRIGHT_${name.toUpperCase()}_OUTPUT_${kind}`]
    const file =
      name === 'html'
        ? join(variable('DIR') ?? outputFolder ?? 'playwright-report', 'index.html')
        : (variable('FILE') ?? outputFile ?? variable('NAME'))
    const isText = ['list', 'line', 'failures', 'dot'].includes(name)
    if (isText) options.set('text', name === 'dot' ? 'dot' : 'console')
    else if (name === 'github') options.set(name, name)
    else if (name === 'junit' || name === 'json' || name === 'html')
      options.set(name, file ? [name, { file: resolve(configDir, file) }] : name)
    else if (name !== 'null') ignore(`the reporter "${name}"`)
    if (name === 'json') ignore('the format of the reporter "json" (staf writes its own)')
    if (options.has(isText ? 'text' : name)) nameUnknownKeys(others, [], `the reporter option ${name}.`, ignore)
    hasTerminal ||= isText || (!file && (name === 'junit' || name === 'json'))
  }
  return [...(hasTerminal ? [] : (['console'] as const)), ...options.values()]
}
