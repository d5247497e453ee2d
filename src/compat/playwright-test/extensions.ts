/** Turns what `test.extend` and `test.use` are given into staf's fixtures and browser options. */

import { unknownName } from '../../base/errors/suggest'
import type { ClassFixtures, FixtureRequest } from '../../base/model/definition'
import { PLAYWRIGHT_MODES } from '../../base/model/run-settings'
import { describeType, fieldOf, isPlainObject } from '../../base/values/type-checks'
import { type FixtureInput, fixture, withTraits } from '../../core/attempt/fixtures/fixture'
import { withThirdArgument } from '../../core/attempt/fixtures/use-style'
import { withDefaultOptions } from '../../libraries/playwright/browser-pool'
import { impliedFixtures } from '../../libraries/playwright/fixtures'
import { loadPlaywright } from '../../libraries/playwright/launch'
import { type BrowserOptions, mergeOptions, readOptions } from '../../libraries/playwright/options'
import { testInfo } from './test-info'

/** The fixtures of one `test`. */
export interface Extension {
  fixtures: ClassFixtures
  /** The scope of each that the suite declared, which a replacement keeps. */
  scopes: ReadonlyMap<string, string>
  automatic: readonly (FixtureRequest & { isShared: boolean })[]
  /** What each `test.extend` was given, from the first. */
  declarations: readonly unknown[]
}

type Layer = Record<string, unknown>

const CONTEXT_OPTIONS =
  `acceptDownloads bypassCSP clientCertificates colorScheme contrast deviceScaleFactor extraHTTPHeaders
  forcedColors geolocation hasTouch httpCredentials ignoreHTTPSErrors isMobile javaScriptEnabled locale offline permissions
  proxy reducedMotion screen serviceWorkers timezoneId userAgent viewport`.split(/\s+/)

/** Each of Playwright Test's options, as browser options. */
const OPTIONS: Record<string, (value: unknown) => object> = {
  ...Object.fromEntries(CONTEXT_OPTIONS.map((key) => [key, (value: unknown) => ({ context: { [key]: value } })])),
  baseURL: (baseURL) => ({ baseURL }),
  browserName: (browserName) => ({ browserName }),
  defaultBrowserType: (browserName) => ({ browserName }),
  actionTimeout: (timeout) => ({ actionTimeout: timeout || Infinity }),
  navigationTimeout: (timeout) => ({ navigationTimeout: timeout || Infinity }),
  contextOptions: (context) => ({ context }),
  launchOptions: (launch) => ({ launch }),
  headless: (headless) => ({ launch: { headless } }),
  channel: (channel) => ({ launch: { channel } }),
  storageState: (storageState) => ({ context: { storageState }, login: false }),
  trace: (mode) => ({ trace: recordingMode(mode) }),
  video: (mode) => ({ video: recordingMode(mode) }),
  // A failure always leaves one.
  screenshot: () => ({}),
}

const BASE_FIXTURES = {
  // It brings the browser fixtures, so that spec files also run with no config.
  playwright: withTraits(
    fixture({ scope: 'worker' }, () => loadPlaywright()),
    { implies: impliedFixtures },
  ),
  browser: fixture({ scope: 'worker' }, ({ browser, browserOptions, 'staf:browserOptions': base, vars }) =>
    withDefaultOptions(browser, readOptions(mergeOptions(base, browserOptions), vars).context),
  ),
  isMobile: ({ browserOptions, 'staf:browserOptions': base }: FixtureInput) =>
    mergeOptions(base, browserOptions).context?.isMobile ?? false,
  viewport: ({ browserOptions, 'staf:browserOptions': base }: FixtureInput) => {
    const { viewport = { width: 1280, height: 720 } } = mergeOptions(base, browserOptions).context ?? {}
    return viewport
  },
}

export const BASE_EXTENSION: Extension = {
  fixtures: { classKey: 'test', layers: [BASE_FIXTURES] },
  scopes: new Map(['page', 'context', 'request'].map((name) => [name, 'test'])).set('browser', 'worker'),
  automatic: [],
  declarations: [],
}

let extensionCount = 0

export function extend(base: Extension, given: unknown): Extension {
  const scopes = new Map(base.scopes)
  const automatic = [...base.automatic]
  const layer = readLayer('test.extend', given, (name, declared) => {
    const [value, { scope = scopes.get(name) ?? 'test', auto = false }] = readPair(declared)
    // Processes number their extensions apart, so they could not agree on which value is meant.
    if (fieldOf(value, 'scope') === 'run' && !isPlainObject(value)) {
      throw new TypeError(`test.extend: "${name}" has scope run. Declare it in the config's fixtures.`)
    }
    scopes.set(name, scope)
    if (auto) automatic.push({ name, optional: false, isShared: scope === 'worker' })
    return toFixture(value, scope)
  })
  const fixtures = { classKey: `extend ${++extensionCount}`, layers: [layer], base: base.fixtures }
  return { fixtures, scopes, automatic, declarations: [...base.declarations, given] }
}

/** Spec files that each merge the same tests get one extension, and so share its worker-scoped fixtures. */
const merges = new WeakMap<Extension, Map<unknown, Extension>>()

/** What both have from a common base is declared once, or it would undo the first one's replacements. */
export function merge(first: Extension, second: Extension): Extension {
  if (first === BASE_EXTENSION) return second
  const added = second.declarations.filter((given) => !first.declarations.includes(given))
  return added.reduce<Extension>((base, given) => {
    const known = merges.get(base) ?? new Map<unknown, Extension>()
    const merged = known.get(given) ?? extend(base, given)
    merges.set(base, known.set(given, merged))
    return merged
  }, first)
}

export function fixturesForUse(extension: Extension, given: unknown): Record<string, unknown> {
  return readLayer('test.use', given, (name, declared) => {
    const known = extension.scopes.get(name)
    if (known === undefined) {
      // A misspelled option would leave the tests on the default, and green.
      const problem = unknownName('option', name, [...Object.keys(OPTIONS), ...extension.scopes.keys()])
      const fix = "To replace one of the config's fixtures, call useFixtures of staf/suite."
      throw new TypeError(`test.use: ${problem.replace(/ Known: .*/, '')} ${fix}`)
    }
    const [value, { scope = known }] = readPair(declared)
    return toFixture(value, scope)
  })
}

/** Playwright's own options become one `browserOptions`, which is merged over the one below it. */
function readLayer(label: string, given: unknown, readOther: (name: string, declared: unknown) => unknown): Layer {
  if (!isPlainObject(given)) throw new TypeError(`${label} takes an object, but got ${describeType(given)}.`)
  const layer: Record<string, unknown> = {}
  const changes: BrowserOptions[] = []
  for (const [name, declared] of Object.entries(given)) {
    const [value] = readPair(declared)
    const toOptions = Object.hasOwn(OPTIONS, name) ? OPTIONS[name] : undefined
    if (!toOptions) layer[name] = readOther(name, declared)
    else if (typeof value === 'function') {
      const fix = name === 'storageState' ? 'Sign in with logins' : 'Give a value, or a "browserOptions" fixture'
      throw new TypeError(`${label}: the option "${name}" cannot be a function. ${fix}.`)
    } else changes[name === 'defaultBrowserType' ? 'unshift' : 'push'](toOptions(value))
  }
  if (changes.length === 0) return layer
  readOptions(changes.reduce(mergeOptions))
  const mergedOptions = ({ browserOptions, 'staf:browserOptions': base, vars }: FixtureInput): BrowserOptions => {
    // As with a stored state in Playwright Test, another base URL, such as an API's, does not move the login.
    const { loginBaseURL } = readOptions(mergeOptions(base, browserOptions), vars)
    return changes.reduce<BrowserOptions>(mergeOptions, { ...browserOptions, loginBaseURL })
  }
  return { ...layer, browserOptions: fixture({ scope: 'worker' }, mergedOptions) }
}

const PAIR_KEYS = ['scope', 'auto', 'option', 'timeout', 'title', 'box']

/** `[value, { scope }]`, or a value alone. */
function readPair(declared: unknown): [value: unknown, options: { scope?: string; auto?: boolean }] {
  const options: unknown = Array.isArray(declared) && declared.length === 2 ? declared[1] : undefined
  const isPair = isPlainObject(options) && PAIR_KEYS.some((key) => key in options)
  return isPair ? (declared as [unknown, object]) : [declared, {}]
}

function toFixture(value: unknown, scope: string): unknown {
  if (typeof value !== 'function') return value
  return fixture({ scope: scope as 'test' | 'worker' }, withThirdArgument(value as () => unknown, testInfo))
}

function recordingMode(given: unknown): unknown {
  const mode = isPlainObject(given) ? given.mode : given
  return PLAYWRIGHT_MODES.get(mode as string) ?? mode
}
