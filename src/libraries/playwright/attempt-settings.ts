/** The browser settings of each attempt, which its assertions follow. */
import type { Page } from 'playwright-core'
import { currentAttempt } from '../../base/globals/current-attempt'
import { rowOf } from '../../base/model/definition'
import { isPlainObject } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'
import type { Tolerance } from '../../features/snapshots/compare-images'
import { loadPlaywright } from './launch'
import { type BrowserSettings, mergeOptions, readOptions } from './options'

/** What a Playwright Test config asks of an attempt, and the browser options cannot say. */
export interface PlaywrightRules {
  /** The absolute path of the next baseline. `extension` is for one with no name. */
  snapshotPath(
    kind: 'screenshot' | 'snapshot' | 'aria',
    name: string | string[] | undefined,
    extension?: string,
  ): string
  ignoreSnapshots: boolean
  toMatchSnapshot?: Tolerance
  toMatchAriaSnapshot?: { children?: string }
  toPass?: object
  /** What the test gave `selectors.setTestIdAttribute`. */
  testIdAttribute?: string
}

export const playwrightRules = new WeakMap<object, PlaywrightRules>()

/** By attempt, or by the scope of a scenario, whose steps share their contexts. */
const byScenario = new Map<string, BrowserSettings>()
const byAttempt = new WeakMap<Attempt, BrowserSettings>()

export function rememberSettings(attempt: Attempt, settings: BrowserSettings): void {
  const { step } = attempt.request
  if (step) byScenario.set(step.scope, settings)
  byAttempt.set(attempt, settings)
}

/** Those of its own contexts. If it has none, the declared options count, unless a function computes them. */
export function settingsOfAttempt(attempt: Attempt): BrowserSettings {
  const { step } = attempt.request
  const known = byAttempt.get(attempt) ?? (step && byScenario.get(step.scope))
  if (known) return known
  const declared = ['staf:browserOptions', 'browserOptions'].map((name) => attempt.fixtures?.get(name)?.value)
  const layers = [...declared, rowOf(attempt.definition)?.browserOptions].filter(isPlainObject)
  const settings = readOptions(attempt.fixtures?.has('staf:browsers') ? layers.reduce(mergeOptions, {}) : {})
  byAttempt.set(attempt, settings)
  return settings
}

let followsTestIds = false

/** Playwright has one test id attribute for the process, so it is set again whenever a locator is made from it. */
export function followTestIdAttribute(page: Page): void {
  if (followsTestIds) return
  followsTestIds = true
  const { selectors } = loadPlaywright()
  const { setTestIdAttribute } = Object.getPrototypeOf(selectors)
  let current: string | undefined
  for (const prototype of [page.mainFrame(), page.locator('*'), page.frameLocator('*')].map(Object.getPrototypeOf)) {
    const { getByTestId } = prototype
    prototype.getByTestId = function (testId: unknown) {
      const attempt = currentAttempt() as Attempt | undefined
      const own = attempt && playwrightRules.get(attempt)?.testIdAttribute
      const wanted = attempt ? (own ?? settingsOfAttempt(attempt).testIdAttribute) : current
      if (wanted !== current) setTestIdAttribute.call(selectors, wanted ?? 'data-testid')
      current = wanted
      return getByTestId.call(this, testId)
    }
  }
}
