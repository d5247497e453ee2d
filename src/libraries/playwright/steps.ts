/** Shows browser actions and assertions as steps of the attempt that makes them. */

import type { APIRequestContext, BrowserContext } from 'playwright-core'
import { relativeFile } from '../../base/errors/stack-frames'
import { type AsyncContext, attemptStorageSlot } from '../../base/globals/current-attempt'
import type { StepRecord } from '../../base/model/events'
import { processMask } from '../../base/values/mask'
import { shorten } from '../../base/values/plain-text'
import type { Attempt } from '../../core/attempt/attempt'
import { beginStep } from '../../core/attempt/context'
import { type ApiCall, type CallSite, observeApiCalls } from './private-api'

/** For each attempt. Past it the oldest passed ones are dropped, since the last ones explain a failure. */
const MAX_AUTOMATIC_STEPS = 300
const MAX_TITLE_LENGTH = 200

/** Calls on other objects, such as a route or a response, are details of these. */
const ACTION_TYPES = new Set(['Frame', 'Page', 'ElementHandle', 'BrowserContext', 'APIRequestContext', 'Dialog'])

/** `note` is the step that says how many were dropped. */
const automatic = new WeakMap<Attempt, { passed: [StepRecord, StepRecord[]][]; dropped: number; note?: StepRecord }>()
const openContexts = new Set<BrowserContext>()
const silentContexts = new WeakSet<AsyncContext>()

/** Runs staf's own calls of Playwright, or those inside an assertion, which are no steps of the test. */
export function withoutSteps<T>(work: () => T, changes: Partial<AsyncContext> = {}): T {
  const { storage } = attemptStorageSlot()
  const outer = storage?.getStore()
  if (!storage || !outer) return work()
  const inner: AsyncContext = Object.assign(Object.create(outer), changes)
  silentContexts.add(inner)
  return storage.run(inner, work)
}

/** Returns the function that ends the step, or nothing where no step is recorded. */
export function beginAutomaticStep(title: () => string, site: CallSite | undefined): EndStep | undefined {
  const current = attemptStorageSlot().storage?.getStore()
  const attempt = current?.attempt as Attempt | undefined
  if (!current || !attempt || attempt.ended || current.isPolling || silentContexts.has(current)) return undefined
  // Masked first, since a secret may hold white space.
  const text = processMask().mask(title()).replace(/\s+/g, ' ')
  const { step, end } = beginStep(attempt, shorten(text, MAX_TITLE_LENGTH))
  if (site) step.location = `${relativeFile(site.file, attempt.platform.settings?.root ?? '')}:${site.line}`
  return (outcome) => {
    end(outcome)
    if (outcome === 'passed') keepWithinLimit(attempt, step, (current.step ?? attempt).steps)
  }
}

type EndStep = ReturnType<typeof beginStep>['end']

export function recordActions(owner: BrowserContext | APIRequestContext): void {
  if ('pages' in owner) openContexts.add(owner.on('close', () => openContexts.delete(owner)))
  observeApiCalls(owner, (call) =>
    ACTION_TYPES.has(call.type) ? beginAutomaticStep(() => describeAction(call), call.site) : undefined,
  )
}

/** Typed text, a URL's query and its credentials are left out, since they often hold passwords and tokens. */
function describeAction({ name, method, params }: ApiCall): string {
  const url = typeof params.url === 'string' ? params.url.replace(/[?#].*/s, '').replace(/\/\/[^/]*@/, '//') : ''
  if (method === 'fetch') return `${params.method ?? 'GET'} ${url}`
  const key = typeof params.key === 'string' && params.key.length > 1 ? params.key : ''
  if (typeof params.selector !== 'string') return `${name} ${url || key}`.trim()
  // Any page can write a selector as the code of its locator.
  const [page] = [...openContexts].flatMap((context) => context.pages())
  const locator = page?.locator(params.selector) ?? params.selector
  return `${name.replace(/^.*\./, '')} ${key && `${key} in `}${locator}`
}

function keepWithinLimit(attempt: Attempt, step: StepRecord, siblings: StepRecord[]): void {
  const steps = automatic.get(attempt) ?? { passed: [], dropped: 0 }
  automatic.set(attempt, steps)
  steps.passed.push([step, siblings])
  const [oldest, list] = (steps.passed.length > MAX_AUTOMATIC_STEPS && steps.passed.shift()) || []
  // A step past the limits of all steps was never added to its siblings.
  if (!oldest || !list?.includes(oldest)) return
  const isFirst = !steps.note
  steps.note ??= { ...oldest, duration: 0, location: undefined }
  steps.note.title = `(passed actions and assertions left out: ${++steps.dropped})`
  list.splice(list.indexOf(oldest), 1, ...(isFirst ? [steps.note] : []))
}
