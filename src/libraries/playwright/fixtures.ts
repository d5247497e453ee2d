/** Declares `browser`, `context` and `page`, and with them `request`, `baseURL` and `browserName`. */

import type { APIRequestContext, Browser, BrowserContext, Page } from 'playwright-core'
import { plainError } from '../../base/errors/error-record'
import { currentAttempt } from '../../base/globals/current-attempt'
import { strictWarning } from '../../base/globals/strict-warnings'
import { rowOf } from '../../base/model/definition'
import type { Attempt } from '../../core/attempt/attempt'
import {
  type Fixture,
  type FixtureInput,
  type Fixtures,
  fixture,
  type Implying,
  readFixtures,
  withTraits,
} from '../../core/attempt/fixtures/fixture'
import { collectRequestTrace } from './artifacts'
import { rememberSettings } from './attempt-settings'
import { BrowserPool } from './browser-pool'
import type { ContextSpec } from './context-owners'
import { openContext, openRequestContext } from './contexts'
import { type ContextInput, loginStateFor } from './login'
import {
  AS_WRITTEN,
  BROWSER_NAMES,
  type BrowserName,
  type BrowserOptions,
  type BrowserSettings,
  mergeOptions,
  readOptions,
} from './options'
import { withoutSteps } from './steps'

/** A test with a short timeout must not time out during the launch, or lose the screenshot of its failure. */
const minTimeout = 60_000

export type BrowserFixtures = {
  /** A plain object, so an environment's options merge over the base's. */
  browserOptions: BrowserOptions
  browser: Fixture<Browser> & WithImplied
  context: Fixture<BrowserContext> & WithImplied
  page: Fixture<Page> & WithImplied
}

type WithImplied = Implying<{ request: APIRequestContext; baseURL: string | undefined; browserName: BrowserName }>

/** Goes in a config's `fixtures`, and again in those of each project or environment that changes an option. */
export function browserFixtures(options: BrowserOptions = {}): BrowserFixtures {
  readOptions(options)
  return { browserOptions: { ...options, [AS_WRITTEN]: options } as BrowserOptions, ...mainFixtures() }
}

function mainFixtures(): Omit<BrowserFixtures, 'browserOptions'> {
  const traits = { minTimeout, implies: impliedFixtures }
  return {
    browser: withTraits(fixture({ scope: 'worker' }, sharedBrowser), { ...traits, variesWith: 'browserOptions' }),
    context: withTraits(fixture(newContext), traits),
    page: withTraits(fixture(newPage), traits),
  }
}

/**
 * These are added only where the suite has no fixture of the name, so its own `request` stays its own. The main three
 * are among them, so that a suite's `page` can ask for the `page` that it replaces.
 */
export function impliedFixtures(declared: Fixtures): Fixtures {
  const perRow = { variesWith: 'browserOptions', isBuiltIn: true }
  // Playwright Test's options that a fixture computes are added to these: for the browser, and for one test.
  const workerOptions = fixture({ scope: 'worker' }, ({ browserOptions }) => browserOptions)
  const testOptions = fixture(({ 'staf:workerOptions': options }) => options)
  const implied = readFixtures({
    ...mainFixtures(),
    browserOptions: {},
    'staf:browsers': withTraits(fixture({ scope: 'worker' }, browserPool), { minTimeout, isBuiltIn: true }),
    'staf:workerOptions': withTraits(workerOptions, perRow),
    'staf:testOptions': withTraits(testOptions, { isBuiltIn: true }),
    request: withTraits(fixture(newRequest), { minTimeout, isBuiltIn: true }),
    baseURL: withTraits(fixture({ scope: 'worker' }, baseURL), perRow),
    browserName: withTraits(fixture({ scope: 'worker' }, browserName), perRow),
  })
  // Under a name that no row or class replaces, so that their options can be merged over it.
  const baseOptions = declared.get('browserOptions') ?? implied.get('browserOptions')
  return baseOptions
    ? implied.set('staf:browserOptions', { ...baseOptions, cacheKey: 'browserOptions', isBuiltIn: true })
    : implied
}

/** `options` laid over the config's, with the flags of the run. */
export function settingsOf(base: unknown, options: unknown, vars?: FixtureInput['vars']): BrowserSettings {
  return readOptions(mergeOptions(base, options), vars, (currentAttempt() as Attempt).platform.settings)
}

async function* browserPool({ 'staf:browserOptions': baseOptions }: FixtureInput): AsyncGenerator<BrowserPool> {
  const pool = new BrowserPool(baseOptions)
  yield pool
  await pool.close()
}

function sharedBrowser({ 'staf:browsers': pool, 'staf:workerOptions': options }: FixtureInput): Promise<Browser> {
  return pool.get(settingsOf(pool.baseOptions, options))
}

function baseURL({ 'staf:browsers': pool, browserOptions, vars }: FixtureInput): string | undefined {
  return settingsOf(pool.baseOptions, browserOptions, vars).context.baseURL
}

function browserName({ 'staf:browsers': pool, browserOptions }: FixtureInput): BrowserName {
  return settingsOf(pool.baseOptions, browserOptions).browserName
}

async function* newContext({
  'staf:browsers': pool,
  'staf:testOptions': browserOptions,
  browser,
  env,
  vars,
}: FixtureInput): AsyncGenerator<BrowserContext> {
  const settings = settingsOf(pool.baseOptions, browserOptions, vars)
  const actual = browser.browserType().name()
  if (browserOptions !== pool.baseOptions && browserOptions?.browserName && actual !== settings.browserName) {
    const cause = `browserOptions asks for ${settings.browserName}, but the suite's own "browser" fixture gives ${actual}.`
    throw plainError('BrowserError', `${cause} Use a project for each browser.`)
  }
  warnOfMisplacedOptions(currentAttempt() as Attempt, { browserName: actual, baseURL: settings.context.baseURL })
  const spec = await contextSpec(pool, { settings, env, vars, browser: () => browser })
  const { context, close } = await openContext(browser, spec)
  yield context
  await close(spec.attempt.failed)
}

function newPage({ context }: FixtureInput): Promise<Page> {
  return withoutSteps(() => context.newPage())
}

/** It launches a browser only if a login must run. */
async function* newRequest({
  'staf:browsers': pool,
  'staf:testOptions': browserOptions,
  env,
  vars,
}: FixtureInput): AsyncGenerator<object> {
  const settings = settingsOf(pool.baseOptions, browserOptions, vars)
  const spec = await contextSpec(pool, { settings, env, vars, browser: () => pool.get(settings) })
  rememberSettings(spec.attempt, settings)
  const request = await openRequestContext(spec)
  const attachTrace = await withoutSteps(() => collectRequestTrace(request, spec))
  yield request
  // The test may have disposed of it, and so of its trace.
  await withoutSteps(() => attachTrace(spec.attempt.failed)).catch(() => {})
  await withoutSteps(() => request.dispose())
}

async function contextSpec(pool: BrowserPool, given: ContextInput): Promise<ContextSpec> {
  const attempt = currentAttempt() as Attempt
  const baseSettings = (): BrowserSettings => settingsOf(pool.baseOptions, pool.baseOptions, given.vars)
  const state = await loginStateFor({ ...given, attempt, baseSettings })
  return { attempt, settings: given.settings, state, isSignedIn: state !== undefined }
}

/** A fixture or row key of these names looks like an option, but changes no page. `actual` is what the context has. */
function warnOfMisplacedOptions({ definition, fixtures }: Attempt, actual: Record<string, unknown>): void {
  const { file, line } = definition
  const row = rowOf(definition) ?? {}
  for (const name of ['browserName', 'baseURL']) {
    // Only plain values count, since building a fixture that no test asks for could have effects.
    const declared = fixtures?.get(name)
    const value = name in row ? row[name] : declared?.value
    const looksLikeOption =
      name === 'baseURL' ? typeof value === 'string' : BROWSER_NAMES.some((each) => each === value)
    if (!looksLikeOption || actual[name] === undefined || value === actual[name]) continue
    const isConfigs = !(name in row) && declared?.cacheKey === undefined
    const place = isConfigs ? "The config's fixture" : `${file}:${line}:`
    const fix = `Write browserOptions: { ${name}: '${value}' }, or give the value another name.`
    strictWarning(`${place} "${name}" is ${value}, but the page uses ${actual[name]}. ${fix}`, isConfigs ? '' : file)
  }
}
