/** As under Playwright Test, the browsers, contexts and request contexts that a spec makes itself start with its options. */
import type { Browser, BrowserContext, BrowserType, Selectors } from 'playwright-core'
import { currentAttempt } from '../../base/globals/current-attempt'
import type { Attempt } from '../../core/attempt/attempt'
import { playwrightRules, rememberSettings, settingsOfAttempt } from './attempt-settings'
import { followContext } from './context-owners'
import { openRequestContext, setTimeouts } from './contexts'
import { launchOptionsOf, loadPlaywright, ownCalls } from './launch'
import { BROWSER_NAMES, type BrowserSettings } from './options'

const specAttempts = new WeakSet<Attempt>()
let isPatched = false

export function useAsDefaults(settings: BrowserSettings): void {
  const attempt = currentAttempt() as Attempt
  rememberSettings(attempt, settings)
  specAttempts.add(attempt)
  if (isPatched) return
  isPatched = true
  const playwright = loadPlaywright()
  for (const name of BROWSER_NAMES) patchBrowserType(playwright[name])
  patchSelectors(playwright.selectors)
  const newContext = playwright.request.newContext.bind(playwright.request)
  playwright.request.newContext = (options) => {
    const settings = defaultsFor(options)
    if (!settings) return newContext(options)
    return openRequestContext({ attempt: currentAttempt() as Attempt, settings, isSignedIn: false }, options)
  }
}

function defaultsFor(options: object | undefined): BrowserSettings | undefined {
  const attempt = currentAttempt() as Attempt | undefined
  return attempt && specAttempts.has(attempt) && !ownCalls.has(options ?? {}) ? settingsOfAttempt(attempt) : undefined
}

function patchSelectors(selectors: Selectors): void {
  const { register, setTestIdAttribute }: Selectors = Object.getPrototypeOf(selectors)
  // A worker fixture runs again in the same process, where Playwright refuses a second engine of its name.
  const engines = new Map<string, Promise<void>>()
  selectors.register = (name, script, options) => {
    const key = `${name} ${script} ${JSON.stringify(script)}`
    if (!engines.has(key)) engines.set(key, register.call(selectors, name, script, options))
    return engines.get(key) as Promise<void>
  }
  selectors.setTestIdAttribute = (name) => {
    const rules = playwrightRules.get(currentAttempt() ?? {})
    if (rules) rules.testIdAttribute = name
    else setTestIdAttribute.call(selectors, name)
  }
}

function patchBrowserType(type: BrowserType): void {
  const [launch, launchPersistentContext] = [type.launch.bind(type), type.launchPersistentContext.bind(type)]
  type.launch = async (options) => {
    const settings = defaultsFor(options)
    return settings ? withSpecDefaults(await launch({ ...launchOptionsOf(settings), ...options })) : launch(options)
  }
  type.launchPersistentContext = async (folder, options) => {
    const settings = defaultsFor(options)
    if (!settings) return launchPersistentContext(folder, options)
    const { storageState, ...context } = settings.context
    const opening = launchPersistentContext(folder, { ...launchOptionsOf(settings), ...context, ...options })
    return adopt(await opening, settings)
  }
}

/** `newPage` goes through `newContext` too. */
export function withSpecDefaults(browser: Browser): Browser {
  const newContext = browser.newContext.bind(browser)
  browser.newContext = async (options) => {
    const settings = defaultsFor(options)
    return settings ? adopt(await newContext({ ...settings.context, ...options }), settings) : newContext(options)
  }
  return browser
}

function adopt(context: BrowserContext, settings: BrowserSettings): BrowserContext {
  setTimeouts(context, settings)
  followContext(context)
  return context
}
