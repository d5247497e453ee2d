/** What a context is made for, and the settings that assertions follow. */
import type { BrowserContext, Locator, Page } from 'playwright-core'
import { fieldOf } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'
import type { StorageState } from './login-state'
import type { BrowserSettings } from './options'

export interface ContextRequest {
  attempt: Attempt
  settings: BrowserSettings
  /** The state that a login left, which the context starts with. */
  state?: StorageState | undefined
  /** The context's cookies and storage are a login's, and are kept out of its artifacts. */
  isSignedIn: boolean
}

/** The steps of a scenario share their contexts, so they go by its scope. */
const byScenario = new Map<string, BrowserSettings>()
const byAttempt = new WeakMap<Attempt, BrowserSettings>()

/** The config's settings, for each context that was made from `browser`. */
export const contextSettings = new WeakMap<BrowserContext, BrowserSettings>()

export function rememberSettings({ attempt, settings }: ContextRequest): void {
  const { step } = attempt.request
  if (step) byScenario.set(step.scope, settings)
  else byAttempt.set(attempt, settings)
}

/** Those of the attempt's own contexts. An attempt that has none may still assert on a page, such as a shared one. */
export function assertionSettings(attempt: Attempt, received: unknown): BrowserSettings | undefined {
  const { step } = attempt.request
  const own = step ? byScenario.get(step.scope) : byAttempt.get(attempt)
  if (own || typeof fieldOf(received, 'getByRole') !== 'function') return own
  const page = typeof fieldOf(received, 'page') === 'function' ? (received as Locator).page() : (received as Page)
  return typeof fieldOf(page, 'context') === 'function' ? contextSettings.get(page.context()) : undefined
}
