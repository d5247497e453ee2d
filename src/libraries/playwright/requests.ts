/** Records the documents, XHR and fetch of a browser context. Calls of `request` go through node:http, which is recorded. */
import type { BrowserContext, Request } from 'playwright-core'
import { ABORTED } from '../../base/model/answers'
import { beginRequest, type LoggedRequest, type RequestOwner } from '../../features/requests/request-log'

const RECORDED_TYPES = new Set(['document', 'xhr', 'fetch'])

/** The words of Chromium, Firefox and WebKit for a request that the page gave up. */
const GIVEN_UP = /ERR_ABORTED|NS_BINDING_ABORTED|cancell?ed/i

export function recordBrowserRequests(context: BrowserContext, attemptNow: () => RequestOwner | undefined): void {
  const attempt = attemptNow()
  if (attempt && !attempt.requests) return
  const logged = new WeakMap<Request, LoggedRequest | undefined>()
  context.on('request', (request) => {
    if (RECORDED_TYPES.has(request.resourceType()) && request.url().startsWith('http'))
      logged.set(request, beginRequest(attemptNow(), request.method(), request.url()))
  })
  context.on('response', (response) => logged.get(response.request())?.respond(response.status()))
  context.on('requestfinished', (request) => logged.get(request)?.end())
  context.on('requestfailed', (request) => {
    const text = request.failure()?.errorText || 'failed'
    logged.get(request)?.end(GIVEN_UP.test(text) ? ABORTED : text)
  })
}
