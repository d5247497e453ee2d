/** Ties each browser context to the attempt that uses it: its requests, steps and listener errors. */

import type { BrowserContext, Page, Request } from 'playwright-core'
import { type AsyncContext, attemptStorageSlot, currentAttempt } from '../../base/globals/current-attempt'
import type { Attempt } from '../../core/attempt/attempt'
import { followTestIdAttribute } from './attempt-settings'
import type { StorageState } from './login-state'
import type { BrowserSettings } from './options'
import { beforeAfterEach, captureOnFailure, contextCaptures } from './page-captures'
import { bindCallbacks, observeUses, type Target, wrapRelays } from './private-api'
import { relayOwner, tapOnceNeeded } from './request-tap'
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
  wrapRelays(context, relay)
  recordActions(context)
  context.once('page', followTestIdAttribute)
}

function relay(request: Request, send: () => unknown): unknown {
  const { storage } = attemptStorageSlot()
  const outer = storage?.getStore()
  if (!storage || !outer?.attempt) return send()
  const requestOwner = relayOwner(outer.attempt as Attempt, { method: request.method(), url: request.url() })
  return storage.run(Object.assign(Object.create(outer), { requestOwner }), send)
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
  if (!('context' in target)) return tapOnceNeeded(target, attempt, ownerOf)
  if (owners.get(target.context())) beforeAfterEach(attempt, contextCaptures.get(target.context()))
  else captureOnFailure(target, attempt, () => (soleUser(target) ?? failedInSetUp(target, attempt)) === attempt)
  return undefined
}

/** A `beforeAll` or a shared fixture no longer counts as a user once it has failed. */
function failedInSetUp(page: Page, attempt: Attempt): Attempt | undefined {
  const phase = attempt.errors[0]?.phase
  return runningUsers(page).size === 0 && (phase === 'beforeAll' || phase === 'fixture') ? attempt : undefined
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
  /** A login runs in it. */
  isLogin?: boolean
}
