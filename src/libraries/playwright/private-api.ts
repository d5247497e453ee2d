/** All that staf uses of Playwright's private API. Each use checks that the API is still as it expects. */

import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { APIRequestContext, BrowserContext, Locator, Page, Request } from 'playwright-core'
import { isLibraryFile } from '../../base/errors/stack-frames'
import { attemptStorageSlot, type CurrentAttempt } from '../../base/globals/current-attempt'
import { runWarning } from '../../base/globals/strict-warnings'
import { fieldOf } from '../../base/values/type-checks'
import { hideCredentialsInError } from './login-state'

/** One call of Playwright's API, such as `locator.click`. `type` and `method` are the protocol's: `Frame`, `click`. */
export interface ApiCall extends Record<'name' | 'type' | 'method', string> {
  params: Record<string, unknown>
  site: CallSite | undefined
}

export type Target = BrowserContext | Page
export type CallSite = { file: string; line: number }
type ApiZone = { apiName?: string; frames?: CallSite[]; error?: Error }
type BeginCall = (call: ApiCall) => ((outcome: 'passed' | 'failed') => void) | undefined

const observed = new WeakSet<object>()

/**
 * Playwright calls listeners, route handlers and bindings from the browser's one connection, which belongs to no test.
 * This runs them in the attempt that `attemptOf` gives, so that their output and errors go to that test.
 */
export function bindCallbacks(
  context: BrowserContext,
  attemptOf: (source: Target) => CurrentAttempt | undefined,
): void {
  const { storage } = attemptStorageSlot()
  if (!storage) return

  const bind = (target: Target): void => {
    const channel = fieldOf(target, '_channel') as { emit(...args: unknown[]): unknown } | undefined
    if (typeof channel?.emit !== 'function')
      return void runWarning(
        describeChange('_channel.emit', "an error in a page's listener fails the run instead of its test"),
      )
    const emit = channel.emit.bind(channel)
    channel.emit = (...args) => {
      // A page's requests and messages arrive on the channel of its context.
      const page = fieldOf(fieldOf(args[1], 'page'), '_object') as Page | undefined
      // A thrown error loses its async context on the way up through the connection. A rejection keeps it.
      storage.run({ attempt: attemptOf(page ?? target) }, async () => emit(...args))
      return true
    }
  }

  for (const target of [context, ...context.pages()]) bind(target)
  context.on('page', bind)
}

/** Reports each context and page of this process that a message to the browser is about, in the async context of its sender. */
export function observeUses(context: BrowserContext, onUse: (target: Target) => Promise<unknown> | undefined): void {
  const connection = fieldOf(context, '_connection') as { sendMessageToServer(...args: unknown[]): unknown } | undefined
  if (typeof connection?.sendMessageToServer !== 'function')
    return void runWarning(describeChange('sendMessageToServer', 'the requests of a shared page are not recorded'))
  if (observed.has(connection)) return
  observed.add(connection)
  const send = connection.sendMessageToServer.bind(connection)
  connection.sendMessageToServer = (receiver, ...args) => {
    let wait: Promise<unknown> | undefined
    for (let each = receiver; each; each = fieldOf(each, '_parent')) {
      const type = fieldOf(each, '_type')
      if (type === 'Page' || type === 'BrowserContext') wait = onUse(each as Target) ?? wait
    }
    // An open dialog blocks its page, and so what is waited for.
    const isHeld = wait && fieldOf(receiver, '_type') !== 'Dialog'
    return isHeld ? wait?.then(() => send(receiver, ...args)) : send(receiver, ...args)
  }
}

/** Has `wrap` run each call that sends a page's own request again, as `route.fetch` does. */
export function wrapRelays(context: BrowserContext, wrap: (request: Request, send: () => unknown) => unknown): void {
  const client = context.request as { _innerFetch?(options?: { request?: Request; url?: string }): unknown }
  const send = client._innerFetch?.bind(client)
  if (!send) return void runWarning(describeChange('_innerFetch', 'a request that route.fetch sends on counts twice'))
  client._innerFetch = (options) =>
    options?.request && !options.url ? wrap(options.request, () => send(options)) : send(options)
}

/** Reports every call of the API in this process, in the async context of its caller. */
export function observeApiCalls(owner: BrowserContext | APIRequestContext, begin: BeginCall): void {
  const warn = (): void => runWarning(describeChange('_instrumentation', 'browser actions do not appear as steps'))
  const instrumentation = fieldOf(owner, '_instrumentation') as { addListener?(listener: object): void } | undefined
  if (typeof instrumentation?.addListener !== 'function') return void warn()
  if (observed.has(instrumentation)) return
  observed.add(instrumentation)
  const endings = new WeakMap<ApiZone, ReturnType<BeginCall>>()
  instrumentation.addListener({
    onApiCallBegin(zone: ApiZone, channel: Partial<Omit<ApiCall, 'name'>> | undefined) {
      const { type, method, params = {} } = channel ?? {}
      if (typeof zone !== 'object' || typeof type !== 'string' || typeof method !== 'string') return warn()
      // A trace leaves staf's own files out of a call's stack and sources.
      if (Array.isArray(zone.frames)) zone.frames = zone.frames.filter(({ file }) => !isLibraryFile(file))
      endings.set(zone, begin({ name: zone.apiName || method, type, method, params, site: zone.frames?.[0] }))
    },
    // Older versions pass the error by itself.
    onApiCallEnd(zone: ApiZone | undefined, error = zone?.error) {
      if (error) hideCredentialsInError(error)
      if (zone) endings.get(zone)?.(zone.error ? 'failed' : 'passed')
    },
  })
}

/** Waits until the element's ARIA tree matches the template, or with `isNot` until it does not. Resolves to whether it matches. */
export async function matchAriaTemplate(locator: Locator, template: string, options: object): Promise<boolean> {
  const query = fieldOf(locator, '_expect')
  const parameters = { ...options, expectedValue: template }
  const result = typeof query === 'function' ? await query.call(locator, 'to.match.aria', parameters) : undefined
  const [matches, problem] = [fieldOf(result, 'matches'), fieldOf(result, 'errorMessage')]
  if (typeof matches !== 'boolean')
    throw new Error(describeChange('_expect', 'toMatchAriaSnapshot cannot match a template'))
  // Such as a template that is not valid, or a locator with several elements.
  if (typeof problem === 'string' && problem && !problem.includes('not found'))
    throw new Error(problem.replace(/^Error: /, ''))
  return matches
}

/** The folder of the trace viewer's page, given the package.json of playwright-core. Undefined if it has moved. */
export function traceViewerIn(manifest: string): string | undefined {
  const folder = join(dirname(manifest), 'lib/vite/traceViewer')
  return existsSync(join(folder, 'index.html')) ? folder : undefined
}

function describeChange(api: string, effect: string): string {
  const fix = 'Use a version of Playwright that is as old as this staf, or update staf.'
  return `This version of Playwright has no private "${api}" as staf knows it, so ${effect}. ${fix}`
}
