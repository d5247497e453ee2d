/** Playwright Test's options, such as `viewport`: how each is read from the browser options, and written to them. */
import { PLAYWRIGHT_MODES } from '../../base/model/run-settings'
import type { SuiteValue } from '../../base/model/test'
import { isPlainObject } from '../../base/values/type-checks'
import {
  type BrowserOptions,
  CONTEXT_OPTIONS,
  IS_COMPLETE,
  mergeOptions,
  readOptions,
} from '../../libraries/playwright/options'
import type { Written } from './full-config'

type Section = 'context' | 'launch'

interface Option {
  /** It decides which browser runs, so it has the scope of a worker. */
  isShared?: boolean
  read(options: Written): unknown
  /** Changes a copy. `base` holds the config's options. */
  write(options: Written, value: SuiteValue, base: BrowserOptions): unknown
}

/** On options: for each key that Playwright Test's options set, whether it had an option of its own. */
const IS_OWN_OPTION = Symbol('isOwnOption')

const DEFAULTS: Written = {
  ...{ acceptDownloads: true, javaScriptEnabled: true, headless: true, colorScheme: 'light', serviceWorkers: 'allow' },
  ...{ bypassCSP: false, hasTouch: false, ignoreHTTPSErrors: false, isMobile: false, offline: false },
  viewport: { width: 1280, height: 720 },
}

/** The modes for which staf's nearest one keeps at least as much. */
const MODES = new Map([
  ...PLAYWRIGHT_MODES,
  ['retain-on-first-failure', 'on-failure'],
  ['retain-on-failure-and-retries', 'on'],
  ['retry-with-trace', 'on-retry'],
  ['retry-with-video', 'on-retry'],
])

const plain = (key: string, isShared = false, convert = (value: SuiteValue): unknown => value): Option => ({
  isShared,
  read: (options) => options[key],
  write: (options, value) => Object.assign(options, { [key]: convert(value) }),
})

const inSection = (section: Section, key: string): Option => ({
  isShared: section === 'launch',
  read: (options) => (options[section][key] === undefined ? DEFAULTS[key] : options[section][key]),
  write(options, value) {
    options[section][key] = value
    options[IS_OWN_OPTION][key] = true
  },
})

/** `contextOptions` and `launchOptions` replace what an earlier one set, and lose to the options of single keys. */
const wholeSection = (section: Section): Option => ({
  isShared: section === 'launch',
  read: (options) => options[section],
  write(options, value) {
    const isOwn = options[IS_OWN_OPTION]
    // A staf config does not tell the two apart. It keeps the keys that are options, and the browser's program.
    const ownInConfig = [...CONTEXT_OPTIONS, 'baseURL', 'headless', 'channel', 'executablePath']
    const flag = (key: string): string => (section === 'launch' && key === 'proxy' ? 'launch.proxy' : key)
    for (const key of Object.keys(options[section])) {
      if (!(isOwn[flag(key)] ?? ownInConfig.includes(flag(key)))) delete options[section][key]
    }
    for (const key of Object.keys(value ?? {}).filter((each) => !isOwn[flag(each)])) {
      options[section][key] = value[key]
      isOwn[flag(key)] = false
    }
  },
})

const recording = (key: string): Option => ({
  ...plain(key, true, (given) => {
    const mode = isPlainObject(given) ? given.mode : given
    return MODES.get(mode) ?? mode
  }),
  read: (options) => [...PLAYWRIGHT_MODES].find(([, ours]) => ours === options[key])?.[0] ?? options[key],
})

const browserName = (isOwn: boolean): Option => ({
  ...plain('browserName', true),
  write(options, value) {
    if (!isOwn && (options[IS_OWN_OPTION].browserName ?? options.browserName !== undefined)) return
    Object.assign(options, mergeOptions(options, { browserName: value }))
    options[IS_OWN_OPTION].browserName = isOwn
  },
})

/** In the order in which those of one call are applied. */
export const OPTIONS: ReadonlyMap<string, Option> = new Map(
  Object.entries({
    defaultBrowserType: browserName(false),
    browserName: browserName(true),
    launchOptions: wholeSection('launch'),
    headless: inSection('launch', 'headless'),
    channel: inSection('launch', 'channel'),
    connectOptions: plain('connectOptions', true),
    contextOptions: wholeSection('context'),
    ...Object.fromEntries(CONTEXT_OPTIONS.map((key) => [key, inSection('context', key)])),
    storageState: {
      ...inSection('context', 'storageState'),
      write(options, value, base) {
        inSection('context', 'storageState').write(options, value, base)
        options.login = value === undefined || value === base.context?.storageState ? base.login : false
      },
    },
    baseURL: { ...plain('baseURL'), read: (options) => options.context.baseURL },
    actionTimeout: plain('actionTimeout', false, (timeout) => timeout || Infinity),
    navigationTimeout: plain('navigationTimeout', false, (timeout) => timeout || Infinity),
    testIdAttribute: { ...plain('testIdAttribute'), read: (options) => options.testIdAttribute ?? 'data-testid' },
    trace: recording('trace'),
    video: recording('video'),
    // A failure always leaves one.
    screenshot: {
      ...plain('fullPageOnFailure', true, (given) => given?.fullPage === true),
      read: ({ fullPageOnFailure: fullPage }) => (fullPage ? { mode: 'only-on-failure', fullPage } : 'only-on-failure'),
    },
  } satisfies Record<string, Option>),
)

/** Each of `values` replaces the option of its name whole, as in Playwright Test. */
export function withOptions(base: BrowserOptions, current: BrowserOptions, values: Written, vars = {}): BrowserOptions {
  const { [IS_COMPLETE]: _, ...merged }: Written = mergeOptions(base, current)
  const options: Written = {
    ...merged,
    // As with a stored state in Playwright Test, another base URL, such as an API's, does not move the login.
    loginBaseURL: readOptions(merged, vars).loginBaseURL,
    context: { ...merged.context },
    launch: { ...merged.launch },
    [IS_OWN_OPTION]: { ...merged[IS_OWN_OPTION] },
  }
  for (const [name, option] of OPTIONS) if (name in values) option.write(options, values[name], base)
  options[IS_COMPLETE] = true
  return options
}
