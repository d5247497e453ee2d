/** Gives what happens in a browser context to the attempt that it belongs to: requests, steps, and its listeners' errors. */
import type { BrowserContext, Page } from 'playwright-core'
import {
  type AsyncContext,
  attemptStorageSlot,
  type CurrentAttempt,
  currentAttempt,
} from '../../base/globals/current-attempt'
import type { Attempt } from '../../core/attempt/attempt'
import { captureOnFailure } from './other-pages'
import { bindCallbacks, observeUses } from './private-api'
import { recordBrowserRequests } from './requests'
import { recordActions } from './steps'

/** The followed contexts, each with its attempt if the fixture `context` or a login made it. */
const owners = new WeakMap<BrowserContext, CurrentAttempt | undefined>()

/** Who has called a context or a page. The async context is kept since that of a shared set-up loses its attempt. */
const users = new WeakMap<BrowserContext | Page, Map<CurrentAttempt, AsyncContext>>()

/** With no `owner`, each page belongs to the running attempt that uses it, unless there are several. */
export function followContext(context: BrowserContext, owner?: CurrentAttempt): void {
  const isFollowed = owners.has(context)
  owners.set(context, owner)
  if (isFollowed) return
  noteUse(context)
  observeUses(context, noteUse)
  // A page that nobody has called yet, such as a popup, goes with its context.
  bindCallbacks(context, (source) => owners.get(context) ?? soleUser(users.has(source) ? source : context))
  recordBrowserRequests(context, () => owners.get(context) ?? currentAttempt())
  recordActions(context)
}

function noteUse(target: BrowserContext | Page): void {
  const caller = attemptStorageSlot().storage?.getStore()
  const attempt = caller?.attempt
  if (!attempt) return
  users.set(target, runningUsers(target).set(attempt, caller))
  if ('context' in target && !owners.get(target.context())) {
    captureOnFailure(target, attempt as Attempt, () => soleUser(target) === attempt)
  }
}

function soleUser(target: BrowserContext | Page): CurrentAttempt | undefined {
  const [first, second] = runningUsers(target).keys()
  return second ? undefined : first
}

function runningUsers(target: BrowserContext | Page): Map<CurrentAttempt, AsyncContext> {
  return new Map([...(users.get(target) ?? [])].filter(([, { attempt }]) => attempt && !attempt.ended))
}
