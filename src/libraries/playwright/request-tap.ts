/**
 * Applies the request layer's rules to Chromium, through its `Fetch` domain. A page's own session gets each request
 * before the user's routes do, and passes it on whole. The browser's session gets those that no such session saw:
 * of service workers, of frames in other processes, and the first ones of a popup.
 */

import { STATUS_CODES } from 'node:http'
import type { Browser, BrowserContext, CDPSession, Page } from 'playwright-core'
import { attemptStorageSlot } from '../../base/globals/current-attempt'
import { waitAtMost } from '../../base/globals/real-time'
import { runWarning } from '../../base/globals/strict-warnings'
import {
  firstRuleListeners,
  madeUpAnswer,
  type OutgoingRequest,
  type RequestRule,
  type Treatment,
  treatmentOf,
} from '../../features/requests/layer/rules'
import type { RequestOwner } from '../../features/requests/request-log'

import { entryOf } from './requests'

/** The part of `Fetch.requestPaused` that is used. */
interface Paused {
  requestId: string
  /** The same in every session, and for each hop of a redirect. */
  networkId?: string
  frameId: string
  resourceType: string
  request: { method: string; url: string; headers: Record<string, string> }
  responseStatusCode?: number
  responseErrorReason?: string
}

type FindOwner = (source: BrowserContext | Page) => RequestOwner | undefined

interface TappedContext {
  owner(): RequestOwner | undefined
  seenByPages: Set<string | undefined>
}

/** By Chromium's id of each open context. */
const contexts = new Map<string | undefined, TappedContext>()
const browsers = new WeakMap<Browser, Promise<void>>()

/** Each with a promise until its tap is in place. */
const pages = new WeakMap<Page, Promise<unknown> | undefined>()
const watched = new WeakSet<BrowserContext>()
/** The contexts that an attempt used while it had no rule. */
const usedEarlier = new WeakMap<RequestOwner, Map<BrowserContext, FindOwner>>()

/**
 * By network id: the requests that will be answered with a status. Playwright tells nothing of a request that does not
 * reach its routes, so such a request is passed on, and the browser's session keeps it from the server.
 */
const dueStatuses = new Map<string | undefined, OutgoingRequest & { owner: RequestOwner; status: number }>()

/** A page that is busy may not answer, and must not hold up the call that would free it. */
const MAX_WAIT_MS = 10_000

firstRuleListeners.add((attempt) => {
  for (const [context, ownerOf] of usedEarlier.get(attempt) ?? []) tapOnceNeeded(context, attempt, ownerOf)
})

/** Returns a promise if a page of the context is not tapped yet, though the attempt has a rule. */
export function tapOnceNeeded(
  context: BrowserContext,
  attempt: RequestOwner,
  ownerOf: FindOwner,
): Promise<unknown> | undefined {
  if (!attempt.requestRules) {
    usedEarlier.set(attempt, (usedEarlier.get(attempt) ?? new Map()).set(context, ownerOf))
    return undefined
  }
  const tap = (page: Page): Promise<unknown> | undefined => {
    if (pages.has(page)) return pages.get(page)
    // Outside the attempt, its own calls are no steps, and do not wait for themselves.
    const tapping = attemptStorageSlot().storage?.run(undefined, () => tapPage(page, ownerOf).catch(warnIfNotChromium))
    const ready = tapping && waitAtMost(MAX_WAIT_MS, tapping).then(() => pages.set(page, undefined))
    pages.set(page, ready)
    return ready
  }
  if (!watched.has(context)) watched.add(context.on('page', tap))
  const pending = context.pages().flatMap((page) => tap(page) ?? [])
  return pending.length > 0 ? Promise.all(pending) : undefined
}

/** Any other error comes from a page that has closed. */
function warnIfNotChromium(error: Error): void {
  if (/only available in Chromium/i.test(error.message))
    runWarning(
      "Only Chromium's requests can be disturbed, held or given a header. This browser's are left as they are.",
    )
}

async function tapPage(page: Page, ownerOf: FindOwner): Promise<void> {
  const context = page.context()
  const session = await context.newCDPSession(page)
  const { browserContextId: id } = (await session.send('Target.getTargetInfo')).targetInfo
  const tapped = contexts.get(id) ?? { owner: () => ownerOf(context), seenByPages: new Set() }
  if (!contexts.has(id)) context.on('close', () => contexts.delete(id))
  contexts.set(id, tapped)
  const browser = context.browser()
  if (browser && !browsers.has(browser)) browsers.set(browser, tapBrowser(browser))
  // First, since a page's loader takes up the browser's tap only when its own is put in place.
  if (browser) await browsers.get(browser)
  await pauseRequests(session, page, ({ networkId }) => {
    if (networkId) tapped.seenByPages.add(networkId)
    return ownerOf(page)
  })
}

/** `route.fetch` sends the page's request through node:http. It has met the rules, and has its record, already. */
export function relayOwner(attempt: RequestOwner, { method, url }: OutgoingRequest): RequestOwner {
  const due = [...dueStatuses.values()].find(
    (each) => each.owner === attempt && each.method === method && each.url === url,
  )
  const rule: RequestRule = (request) =>
    request.url === url ? due && { fault: due.status } : treatmentOf(attempt, request)
  return { ended: false, abortedBy: undefined, stage: attempt.stage, requestRules: [rule] }
}

async function tapBrowser(browser: Browser): Promise<void> {
  const session = await browser.newBrowserCDPSession()
  await pauseRequests(session, undefined, async ({ networkId, frameId }) => {
    if (contexts.size === 0 || [...contexts.values()].some(({ seenByPages }) => seenByPages.has(networkId))) return
    // A frame that shares its parent's process is no target.
    const found = await session.send('Target.getTargetInfo', { targetId: frameId }).catch(() => undefined)
    return found && contexts.get(found.targetInfo.browserContextId)?.owner()
  })
}

function pauseRequests(
  session: CDPSession,
  page: Page | undefined,
  ownerOf: (paused: Paused) => RequestOwner | undefined | Promise<RequestOwner | undefined>,
): Promise<unknown> {
  const awaitingResponse = new Map<string, Treatment>()
  const passesStatusesOn = Boolean(page?.context().browser())
  const held = new Set<Treatment>()
  // Playwright reports no end for the requests of a page that closes.
  page?.on('close', () => {
    for (const treatment of held) treatment.onAnswer?.()
  })

  async function onRequest(paused: Paused): Promise<unknown> {
    const { requestId, networkId, request, resourceType } = paused
    const { method, url } = request
    const has = (name: string): boolean => Object.keys(request.headers).some((own) => own.toLowerCase() === name)
    const due = dueStatuses.get(networkId)
    if (due) return answer(paused, due.status)
    const found = await ownerOf(paused)
    const owner = url.startsWith('http') && !has('access-control-request-method') ? found : undefined
    const treatment = treatmentOf(owner, { method, url }) ?? {}
    const entry = owner?.requestRules && entryOf(owner, 'tap', method, url, resourceType.toLowerCase())
    entry?.follow(treatment)
    const { fault, delayResponse } = treatment
    held.add(treatment)
    await treatment.hold
    held.delete(treatment)
    await treatment.delay?.()
    if (fault === 'reset') {
      entry?.end('net::ERR_CONNECTION_RESET')
      return reset(requestId)
    }
    if (typeof fault === 'number' && owner && networkId && passesStatusesOn) {
      for (const [id, each] of dueStatuses) if (each.owner.ended) dueStatuses.delete(id)
      dueStatuses.set(networkId, { owner, method, url, status: fault })
    } else if (typeof fault === 'number') {
      await delayResponse?.()
      entry?.respond(fault)
      entry?.end()
      return answer(paused, fault)
    }
    const interceptResponse = Boolean(fault || delayResponse)
    if (interceptResponse) awaitingResponse.set(requestId, treatment)
    const added = Object.entries(treatment.headers ?? {}).filter(([name]) => !has(name))
    const headers = added.length > 0 ? headerList({ ...request.headers, ...Object.fromEntries(added) }) : undefined
    return session.send('Fetch.continueRequest', { requestId, headers, interceptResponse })
  }

  async function onResponse(paused: Paused): Promise<unknown> {
    const { requestId, networkId } = paused
    const { fault, delayResponse } = awaitingResponse.get(requestId) ?? {}
    awaitingResponse.delete(requestId)
    dueStatuses.delete(networkId)
    await delayResponse?.()
    // A user's route may have answered it in place of the browser's session.
    if (typeof fault === 'number') return answer(paused, fault)
    return fault ? reset(requestId) : session.send('Fetch.continueRequest', { requestId })
  }

  function reset(requestId: string): Promise<unknown> {
    return session.send('Fetch.failRequest', { requestId, errorReason: 'ConnectionReset' })
  }

  function answer({ requestId, request }: Paused, status: number): Promise<unknown> {
    const { headers, body } = madeUpAnswer(status, request.method)
    const { Origin: origin } = request.headers
    // Without these, a page of another origin would see a network error in place of the status.
    const cors = origin && { 'access-control-allow-origin': origin, 'access-control-allow-credentials': 'true' }
    return session.send('Fetch.fulfillRequest', {
      requestId,
      responseCode: status,
      responsePhrase: STATUS_CODES[status] ?? 'Unknown',
      responseHeaders: headerList({ ...headers, ...cors }),
      body: Buffer.from(body).toString('base64'),
    })
  }

  session.on('Fetch.requestPaused', (paused: Paused) => {
    const isResponse = paused.responseStatusCode !== undefined || paused.responseErrorReason !== undefined
    // The page may have closed, or given the request up, while it waited.
    void (isResponse ? onResponse(paused) : onRequest(paused)).catch(() => {})
  })
  return session.send('Fetch.enable')
}

function headerList(headers: Record<string, string>): { name: string; value: string }[] {
  return Object.entries(headers).map(([name, value]) => ({ name, value }))
}
