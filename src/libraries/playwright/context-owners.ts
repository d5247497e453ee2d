/** Ties each browser context to the attempt that uses it: its settings, requests, steps and listener errors. */

import type { BrowserContext, Locator, Page } from 'playwright-core'
import { type AsyncContext, attemptStorageSlot, currentAttempt } from '../../base/globals/current-attempt'
import type { Attempt } from '../../core/attempt/attempt'
import { hasMethod } from './assertion'
import type { StorageState } from './login-state'
import type { BrowserSettings } from './options'
import { captureOnFailure } from './page-captures'
import { bindCallbacks, observeUses, type Target } from './private-api'
import { tapOnceNeeded } from './request-tap'
import { recordBrowserRequests } from './requests'
import { recordActions } from './steps'

/** The followed contexts, each with its attempt if the fixture `context` or a login made it. */
const owners = new WeakMap<BrowserContext, Attempt | undefined>()

/** The attempts that have called a context or a page. The async context is kept since that of a shared set-up loses its attempt. */
const users = new WeakMap<Target, Map<Attempt, AsyncContext>>()

/** With no `owner`, each page belongs to the running attempt that uses it, unless there are several. */
export function followContext(context: BrowserContext, owner?: Attempt): void {
  const isFollowed = owners.has(context)
  owners.set(context, owner)
  if (isFollowed) return
  noteUse(context)
  observeUses(context, noteUse)
  bindCallbacks(context, ownerOf)
  recordBrowserRequests(context, () => owners.get(context) ?? currentAttempt())
  recordActions(context)
}

/** A page that nobody has called yet, such as a popup, goes with its context. */
function ownerOf(source: Target): Attempt | undefined {
  const context = 'context' in source ? source.context() : source
  return owners.get(context) ?? soleUser(users.has(source) ? source : context)
}

/** The call waits for the promise that this may return. */
function noteUse(target: Target): Promise<unknown> | undefined {
  const caller = attemptStorageSlot().storage?.getStore()
  const attempt = caller?.attempt as Attempt | undefined
  if (!caller || !attempt) return undefined
  users.set(target, runningUsers(target).set(attempt, caller))
  if ('context' in target && !owners.get(target.context())) {
    captureOnFailure(target, attempt, () => soleUser(target) === attempt)
  }
  return 'context' in target ? undefined : tapOnceNeeded(target, attempt, ownerOf)
}

function soleUser(target: Target): Attempt | undefined {
  const [first, second] = runningUsers(target).keys()
  return second ? undefined : first
}

function runningUsers(target: Target): Map<Attempt, AsyncContext> {
  return new Map([...(users.get(target) ?? [])].filter(([, { attempt }]) => attempt && !attempt.ended))
}

export interface ContextSpec {
  attempt: Attempt
  settings: BrowserSettings
  /** The state that a login left, which the context starts with. */
  state?: StorageState | undefined
  /** The context's cookies and storage are a login's, and are kept out of its artifacts. */
  isSignedIn: boolean
}

/** By attempt, or by the scope of a scenario, whose steps share their contexts. */
const byScenario = new Map<string, BrowserSettings>()
const byAttempt = new WeakMap<Attempt, BrowserSettings>()

/** The config's settings, for each context that was made from `browser`. */
export const contextSettings = new WeakMap<BrowserContext, BrowserSettings>()

export function rememberSettings({ attempt, settings }: ContextSpec): void {
  const { step } = attempt.request
  if (step) byScenario.set(step.scope, settings)
  else byAttempt.set(attempt, settings)
}

/** Those of the attempt's own contexts. An attempt that has none may still assert on a page, such as a shared one. */
export function assertionSettings(attempt: Attempt, received: unknown): BrowserSettings | undefined {
  const { step } = attempt.request
  const own = step ? byScenario.get(step.scope) : byAttempt.get(attempt)
  if (own || !hasMethod(received, 'getByRole')) return own
  const page = hasMethod(received, 'page') ? (received as Locator).page() : (received as Page)
  return hasMethod(page, 'context') ? contextSettings.get(page.context()) : undefined
}
