/** The options of the browser fixtures: how users write them, and their checked form. */

import type * as Playwright from 'playwright-core'
import { merge } from '../../../config/environment'
import { plainError } from '../../base/errors/error-record'
import { didYouMean, unknownName } from '../../base/errors/usage-error'
import { strictWarning } from '../../base/globals/strict-warnings'
import {
  RECORDING_MODES,
  type RecordingMode,
  type RunSettings,
  recordingModeProblem,
} from '../../base/model/run-settings'
import type { TestContext, Vars } from '../../base/model/test'
import { type Duration, toMilliseconds } from '../../base/values/duration'
import { showValue } from '../../base/values/to-json'
import { describeType, isPlainObject } from '../../base/values/type-checks'
import type { Tolerance } from '../../features/snapshots/compare-images'

export const BROWSER_NAMES = ['chromium', 'firefox', 'webkit'] as const

export type BrowserName = (typeof BROWSER_NAMES)[number]

/** What a login gets. `request` shares its cookies with `context`. */
export interface LoginInput {
  page: Playwright.Page
  context: Playwright.BrowserContext
  request: Playwright.APIRequestContext
  baseURL: string | undefined
  env: string
  vars: Vars
}

type SignIn = (input: LoginInput, t: TestContext) => unknown

export interface BrowserOptions {
  /** Default: `'chromium'`. */
  browserName?: BrowserName
  /** Passed to Playwright's `launch`. An `executablePath` with no folder in it is looked for on PATH. */
  launch?: Playwright.LaunchOptions
  /** Uses the browser of a Playwright server, and launches none. */
  connectOptions?: (Playwright.ConnectOptions & { wsEndpoint: string }) | undefined
  /** Passed to Playwright's `newContext`. */
  context?: Playwright.BrowserContextOptions
  /** Default: `context.baseURL`, or else `baseURL` or `baseUrl` of the config's `vars`. */
  baseURL?: string
  /** Default: `'off'`. */
  trace?: RecordingMode
  /** Default: `'off'`. */
  video?: RecordingMode
  /** A failure's screenshot shows the whole page. Default: `false`. */
  fullPageOnFailure?: boolean
  /** The attribute that `getByTestId` reads. Default: `'data-testid'`. */
  testIdAttribute?: string | undefined
  /** How long a click or another action waits for its element. Default: `'10s'`. */
  actionTimeout?: Duration
  /** Default: `'30s'`. */
  navigationTimeout?: Duration
  /** How long a locator assertion or `expect.poll` tries again. Default: `'5s'`. */
  expectTimeout?: Duration
  /** The defaults of `toHaveScreenshot`. */
  screenshots?: Omit<ScreenshotOptions, 'name' | 'mask'>
  /** Each signs in as one role, and again after its `maxAge`. A test chooses one with `@login(name)`. */
  logins?: Record<string, SignIn | { signIn: SignIn; maxAge?: Duration }>
  /** The login of the tests that name none. Default: `false`. */
  login?: string | false
  /** The base URL while a login runs. Default: the test's. */
  loginBaseURL?: string | undefined
}

type Optional = 'loginBaseURL' | 'connectOptions' | 'testIdAttribute'

export interface BrowserSettings
  extends Required<Omit<BrowserOptions, 'baseURL' | Optional>>,
    Pick<BrowserOptions, Optional> {
  logins: Record<string, { signIn: SignIn; maxAge: number }>
  actionTimeout: number
  navigationTimeout: number
  expectTimeout: number
}

export const wordsOf = (text: string): string[] => text.split(/\s+/)

const KEYS = wordsOf(`browserName launch context connectOptions baseURL trace video fullPageOnFailure testIdAttribute
  actionTimeout navigationTimeout expectTimeout screenshots logins login loginBaseURL`)

/** The keys of `newContext` that Playwright Test also has as options. */
export const CONTEXT_OPTIONS =
  wordsOf(`acceptDownloads bypassCSP clientCertificates colorScheme contrast deviceScaleFactor
  extraHTTPHeaders forcedColors geolocation hasTouch httpCredentials ignoreHTTPSErrors isMobile javaScriptEnabled locale
  locateOnlyVisible offline permissions proxy reducedMotion screen serviceWorkers storageState timezoneId userAgent
  viewport`)

const PLAYWRIGHT_KEYS = {
  // A spread device brings `defaultBrowserType`.
  context: [...CONTEXT_OPTIONS, ...wordsOf('baseURL logger recordHar recordVideo strictSelectors defaultBrowserType')],
  launch: wordsOf(`args artifactsDir channel chromiumSandbox devtools downloadsPath env executablePath firefoxUserPrefs
    handleSIGHUP handleSIGINT handleSIGTERM headless ignoreDefaultArgs logger proxy slowMo timeout tracesDir`),
}

/** These choose one browser's program, or are meant for it. */
const PROGRAM_KEYS = ['executablePath', 'channel', 'args', 'ignoreDefaultArgs'] as const

/** On options: themselves as they were written, before a project's or an environment's were merged over them. */
export const AS_WRITTEN = Symbol('asWritten')
/** On options that already hold the config's, so that what they replaced is not merged back in. */
export const IS_COMPLETE = Symbol('isComplete')

/** `flags` are those of the command line, which override the options. */
export function readOptions(given: unknown, vars: Vars = {}, flags: Partial<RunSettings> = {}): BrowserSettings {
  const options: BrowserOptions = readObject(given, 'the options')
  const unknownKey = Object.keys(options).find((key) => !KEYS.includes(key))
  if (unknownKey) refuse(`${unknownName('option', unknownKey, KEYS)} Playwright's own go under "launch" or "context".`)
  const context: Playwright.BrowserContextOptions = readPlaywrightKeys(options, 'context')
  const baseURL = readBaseURL(options.baseURL ?? context.baseURL ?? vars.baseURL ?? vars.baseUrl)
  const launch = withoutOtherProgram(readPlaywrightKeys(options, 'launch'), Reflect.get(options, AS_WRITTEN), options)
  const screenshots = readObject(options.screenshots, '"screenshots"')
  const trace = readRecordingMode(options.trace, 'trace')
  if (options.connectOptions)
    readTyped(options.connectOptions.wsEndpoint ?? null, 'string', 'connectOptions.wsEndpoint')
  return {
    browserName: readBrowserName(options.browserName),
    launch: flags.headed ? { ...launch, headless: false } : launch,
    connectOptions: options.connectOptions,
    context: { ...context, baseURL, locale: context.locale ?? 'en-US' },
    fullPageOnFailure: readTyped(options.fullPageOnFailure, 'boolean', 'fullPageOnFailure') ?? false,
    testIdAttribute: readTyped(options.testIdAttribute, 'string', 'testIdAttribute'),
    trace: flags.trace ?? trace,
    video: readRecordingMode(options.video, 'video'),
    actionTimeout: readTimeout(options.actionTimeout ?? '10s', 'actionTimeout'),
    navigationTimeout: readTimeout(options.navigationTimeout ?? '30s', 'navigationTimeout'),
    expectTimeout: readTimeout(options.expectTimeout ?? '5s', 'expectTimeout'),
    screenshots: checkScreenshotOptions(screenshots, 'browserOptions: screenshots'),
    logins: readLogins(options.logins),
    login: readLogin(options.login ?? false),
    loginBaseURL: readBaseURL(options.loginBaseURL) ?? baseURL,
  }
}

/** Merges the options of a row or a class into those of the config. */
export function mergeOptions(base: unknown, over: unknown): BrowserOptions {
  const under: BrowserOptions = readObject(base, 'the options')
  const given: BrowserOptions = readObject(over, 'the options')
  if (under === given || IS_COMPLETE in given) return given
  const launch = withoutOtherProgram(readOptions(under).launch, under, given)
  const merged = { ...under, launch, [AS_WRITTEN]: undefined }
  if (given.context?.baseURL !== undefined) merged.baseURL = given.context.baseURL
  return merge(merged, { ...given })
}

/** Drops from `launch` what came with the `earlier` options, if the `later` ones name another browser. */
function withoutOtherProgram(
  launch: Playwright.LaunchOptions,
  earlier: BrowserOptions | undefined,
  later: BrowserOptions,
): Playwright.LaunchOptions {
  if (!earlier || !later.browserName || later.browserName === readBrowserName(earlier.browserName)) return launch
  const portable = { ...launch }
  for (const key of PROGRAM_KEYS) if (launch[key] === earlier.launch?.[key]) delete portable[key]
  return portable
}

/** Playwright ignores a key that it does not know. A newer version may know it, so this only warns. */
function readPlaywrightKeys(options: BrowserOptions, section: 'context' | 'launch'): object {
  const given = readObject(options[section], `"${section}"`)
  for (const key of Object.keys(given).filter((each) => !PLAYWRIGHT_KEYS[section].includes(each))) {
    const fix = KEYS.includes(key) ? ` Move it out of "${section}".` : didYouMean(key, PLAYWRIGHT_KEYS[section])
    strictWarning(`browserOptions: Playwright ignores the unknown key "${key}" in "${section}".${fix}`)
  }
  return given
}

function readTyped<Value>(value: Value, type: 'string' | 'boolean' | 'function', key: string): Value {
  if (value === undefined || typeof value === type) return value
  return refuse(`expected ${key} to be a ${type}, but got ${describeType(value)}.`)
}

function readObject(value: unknown, what: string): object {
  if (value === undefined) return {}
  return isPlainObject(value) ? value : refuse(`expected ${what} to be a plain object, but got ${describeType(value)}.`)
}

function readBaseURL(value: string | undefined): string | undefined {
  if (value === undefined) return undefined
  if (URL.canParse(value) && /^[a-z]+:\/\//i.test(value)) return String(value)
  return refuse(`the base URL must be a whole address, such as "http://127.0.0.1:4000", but is "${value}".`)
}

/** The name is looked up only when a test runs, since a project may name one of the base's logins. */
function readLogin(value: unknown): string | false {
  if (value === false || (typeof value === 'string' && value !== '')) return value
  return refuse(`expected "login" to be the name of one of the logins, or false, but got ${describeType(value)}.`)
}

function readBrowserName(value: unknown): BrowserName {
  const known = BROWSER_NAMES.find((name) => name === (value ?? 'chromium'))
  return known ?? refuse(unknownName('browserName', String(value), BROWSER_NAMES))
}

function readRecordingMode(value: unknown, key: string): RecordingMode {
  return RECORDING_MODES.find((mode) => mode === (value ?? 'off')) ?? refuse(recordingModeProblem(key, String(value)))
}

function readLogins(value: unknown): BrowserSettings['logins'] {
  const logins = Object.entries(readObject(value, '"logins"')).map(([name, given]) => {
    const login: Record<string, unknown> = isPlainObject(given) ? given : { signIn: given }
    const { signIn = null, maxAge = Infinity, ...others } = login
    for (const key of Object.keys(others)) refuse(`logins.${name}: ${unknownName('key', key, ['signIn', 'maxAge'])}`)
    readTyped(signIn, 'function', `logins.${name}${signIn === given ? '' : '.signIn'}`)
    return [name, { signIn, maxAge: toMilliseconds(maxAge, `browserOptions: logins.${name}.maxAge`) }]
  })
  return Object.fromEntries(logins)
}

/** Playwright writes "no limit" as 0. */
function readTimeout(value: Duration, key: string): number {
  const milliseconds = toMilliseconds(value, `browserOptions: ${key}`)
  return milliseconds === Infinity ? 0 : milliseconds
}

function refuse(message: string): never {
  throw plainError('TypeError', `browserOptions: ${message}`)
}

const PAGE_KEYS = ['animations', 'caret', 'clip', 'fullPage', 'omitBackground', 'scale', 'style'] as const
const CAPTURE_KEYS = [...PAGE_KEYS, 'mask', 'maskColor'] as const
const TOLERANCE_LIMITS = { threshold: 1, maxDiffPixels: Infinity, maxDiffPixelRatio: 1, timeout: Infinity }
const SCREENSHOT_KEYS = [...CAPTURE_KEYS, ...Object.keys(TOLERANCE_LIMITS), 'name', 'stylePath']

export interface ScreenshotOptions
  extends Tolerance,
    Pick<Playwright.PageScreenshotOptions, (typeof CAPTURE_KEYS)[number]> {
  name?: string | readonly string[]
  /** Files of CSS to apply while the screenshot is taken, relative to the root. */
  stylePath?: string | readonly string[]
  /** Milliseconds. */
  timeout?: number
}

/** A misspelled or impossible tolerance would silently compare with the default, or accept anything. */
export function checkScreenshotOptions(options: ScreenshotOptions, where: string): ScreenshotOptions {
  const unknownKey = Object.keys(options).find((key) => !SCREENSHOT_KEYS.includes(key))
  if (unknownKey) throw new TypeError(`${where}: ${unknownName('option', unknownKey, SCREENSHOT_KEYS)}`)
  for (const [key, limit] of Object.entries(TOLERANCE_LIMITS)) {
    const value = options[key as keyof typeof TOLERANCE_LIMITS]
    if (value === undefined || (typeof value === 'number' && value >= 0 && value <= limit)) continue
    const range = limit === 1 ? 'from 0 to 1' : 'that is 0 or more'
    throw new TypeError(`${where}: expected ${key} to be a number ${range}, but got ${showValue(value)}.`)
  }
  return options
}
