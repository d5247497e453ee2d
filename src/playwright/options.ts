/** The options of the browser fixtures: how users write them, and their checked form. */
import type { BrowserContextOptions, LaunchOptions } from 'playwright-core'
import { type Duration, toMilliseconds } from '../model/duration'
import { plainError } from '../model/errors'
import { unknownName } from '../model/suggest'
import type { Vars } from '../model/test'
import { isPlainObject, kindOf } from '../model/values'

const BROWSER_NAMES = ['chromium', 'firefox', 'webkit'] as const
const TRACE_POLICIES = ['off', 'on-retry', 'on-failure'] as const

export interface BrowserOptions {
  /** Default: `'chromium'`. */
  browserName?: (typeof BROWSER_NAMES)[number]
  /** Passed to Playwright's `launch`. An `executablePath` with no folder in it is looked for on PATH. */
  launch?: LaunchOptions
  /** Passed to Playwright's `newContext`. */
  context?: BrowserContextOptions
  /** Default: `context.baseURL`, or else `baseURL` or `baseUrl` of the config's `vars`. */
  baseURL?: string
  /** Default: `'off'`. */
  trace?: (typeof TRACE_POLICIES)[number]
  /** How long a click or another action waits for its element. Default: `'10s'`. */
  actionTimeout?: Duration
  /** Default: `'30s'`. */
  navigationTimeout?: Duration
}

export interface BrowserSettings extends Required<Omit<BrowserOptions, 'baseURL'>> {
  actionTimeout: number
  navigationTimeout: number
}

const KEYS = ['browserName', 'launch', 'context', 'baseURL', 'trace', 'actionTimeout', 'navigationTimeout']

export function readOptions(given: unknown, vars: Vars = {}): BrowserSettings {
  const options: BrowserOptions = readObject(given, 'the options')
  const stranger = Object.keys(options).find((key) => !KEYS.includes(key))
  if (stranger) refuse(`${unknownName('option', stranger, KEYS)} Playwright's own go under "launch" or "context".`)
  const context: BrowserContextOptions = readObject(options.context, '"context"')
  const baseURL = options.baseURL ?? context.baseURL ?? vars.baseURL ?? vars.baseUrl
  if (baseURL !== undefined && !(URL.canParse(baseURL) && /^[a-z]+:\/\//i.test(baseURL))) {
    refuse(`the base URL must be a whole address, such as "http://127.0.0.1:4000", but is "${baseURL}".`)
  }
  return {
    browserName: readChoice(options.browserName, 'browserName', BROWSER_NAMES),
    launch: readObject(options.launch, '"launch"'),
    context: { ...context, baseURL: baseURL && String(baseURL) },
    trace: readChoice(options.trace, 'trace', TRACE_POLICIES),
    actionTimeout: readTimeout(options.actionTimeout ?? '10s', 'actionTimeout'),
    navigationTimeout: readTimeout(options.navigationTimeout ?? '30s', 'navigationTimeout'),
  }
}

function readObject(value: unknown, what: string): object {
  if (value === undefined) return {}
  return isPlainObject(value) ? value : refuse(`expected ${what} to be a plain object, but got ${kindOf(value)}.`)
}

/** The first choice is the default. */
function readChoice<Choice extends string>(value: unknown, key: string, choices: readonly Choice[]): Choice {
  return choices.find((choice) => choice === (value ?? choices[0])) ?? refuse(unknownName(key, String(value), choices))
}

/** Playwright writes "no limit" as 0. */
function readTimeout(value: Duration, key: string): number {
  const milliseconds = toMilliseconds(value, `browserOptions: ${key}`)
  return milliseconds === Infinity ? 0 : milliseconds
}

function refuse(message: string): never {
  throw plainError('TypeError', `browserOptions: ${message}`)
}
