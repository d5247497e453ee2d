/** Declares `browser`, `context` and `page`, and with them `request`, `baseURL` and `browserName`. */
import type { APIRequestContext, Browser, BrowserContext, Page } from 'playwright-core'
import { plainError } from '../../base/errors/error-record'
import { currentAttempt } from '../../base/globals/current-attempt'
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
import { BrowserPool } from './browser-pool'
import { openContext, openRequestContext } from './contexts'
import { withoutDefaultOptions } from './default-options'
import { loginStateFor } from './login'
import { type BrowserName, type BrowserOptions, type BrowserSettings, mergeOptions, readOptions } from './options'
import { withoutSteps } from './steps'
import { configuredValues, warnOfUnusedValues } from './unused-values'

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
  return { browserOptions: options, ...mainFixtures() }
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
  const perRow = { variesWith: 'browserOptions' }
  const implied = readFixtures({
    ...mainFixtures(),
    browserOptions: {},
    'staf:browsers': withTraits(fixture({ scope: 'worker' }, browserPool), { minTimeout, isBuiltIn: true }),
    'staf:configuredValues': withTraits(
      fixture({ scope: 'worker' }, () => configuredValues(declared)),
      { isBuiltIn: true },
    ),
    request: withTraits(fixture(newRequestContext), { minTimeout, isBuiltIn: true }),
    baseURL: withTraits(fixture({ scope: 'worker' }, baseURL), { ...perRow, isBuiltIn: true }),
    browserName: withTraits(fixture({ scope: 'worker' }, browserName), { ...perRow, isBuiltIn: true }),
  })
  // Under a name that no row or class replaces, so that their options can be merged over it.
  const baseOptions = declared.get('browserOptions') ?? implied.get('browserOptions')
  return baseOptions
    ? implied.set('staf:browserOptions', { ...baseOptions, cacheKey: 'browserOptions', isBuiltIn: true })
    : implied
}

function settingsOf(pool: BrowserPool, browserOptions: unknown, vars?: FixtureInput['vars']): BrowserSettings {
  return readOptions(mergeOptions(pool.baseOptions, browserOptions), vars, runningAttempt().platform.settings)
}

function runningAttempt(): Attempt {
  return currentAttempt() as Attempt
}

async function* browserPool({ 'staf:browserOptions': baseOptions }: FixtureInput): AsyncGenerator<BrowserPool> {
  const pool = new BrowserPool(baseOptions)
  yield pool
  await pool.close()
}

function sharedBrowser({ 'staf:browsers': pool, browserOptions }: FixtureInput): Promise<Browser> {
  return pool.get(settingsOf(pool, browserOptions))
}

function baseURL({ 'staf:browsers': pool, browserOptions, vars }: FixtureInput): string | undefined {
  return settingsOf(pool, browserOptions, vars).context.baseURL
}

function browserName({ 'staf:browsers': pool, browserOptions }: FixtureInput): BrowserName {
  return settingsOf(pool, browserOptions).browserName
}

async function* newContext({
  'staf:browsers': pool,
  'staf:configuredValues': configured,
  browser: given,
  browserOptions,
  env,
  vars,
}: FixtureInput): AsyncGenerator<BrowserContext> {
  const attempt = runningAttempt()
  const settings = settingsOf(pool, browserOptions, vars)
  const browser = withoutDefaultOptions(given)
  const actual = browser.browserType().name()
  if (browserOptions !== pool.baseOptions && browserOptions?.browserName && actual !== settings.browserName) {
    const cause = `browserOptions asks for ${settings.browserName}, but the suite's own "browser" fixture gives ${actual}.`
    throw plainError('BrowserError', `${cause} Use a project for each browser.`)
  }
  warnOfUnusedValues(attempt, configured, { browserName: actual, baseURL: settings.context.baseURL })
  const baseSettings = (): BrowserSettings => settingsOf(pool, pool.baseOptions, vars)
  const state = await loginStateFor({ attempt, settings, baseSettings, env, vars, browser: () => browser })
  const { context, close } = await openContext(browser, { attempt, settings, state, isSignedIn: state !== undefined })
  yield context
  await close(attempt.failed)
}

function newPage({ context }: FixtureInput): Promise<Page> {
  return withoutSteps(() => context.newPage())
}

/** It launches a browser only if a login must run. */
async function* newRequestContext({
  'staf:browsers': pool,
  browserOptions,
  env,
  vars,
}: FixtureInput): AsyncGenerator<APIRequestContext> {
  const attempt = runningAttempt()
  const settings = settingsOf(pool, browserOptions, vars)
  const baseSettings = (): BrowserSettings => settingsOf(pool, pool.baseOptions, vars)
  const state = await loginStateFor({ attempt, settings, baseSettings, env, vars, browser: () => pool.get(settings) })
  const request = await openRequestContext({ attempt, settings, state, isSignedIn: state !== undefined })
  yield request
  await withoutSteps(() => request.dispose())
}
