/** Records the documents, XHR, fetch and scripts of a browser context. Calls of `request` go through node:http, which is recorded. */
import type { BrowserContext, Request } from 'playwright-core'
import { ABORTED } from '../../base/model/answers'
import { beginRequest, type LoggedRequest, type RequestOwner } from '../../features/requests/request-log'

const MAIN_TYPES = new Set(['document', 'xhr', 'fetch'])

/** The words of Chromium, Firefox and WebKit for a request that the page gave up. */
const GIVEN_UP = /ERR_ABORTED|NS_BINDING_ABORTED|cancell?ed/i

type Source = 'playwright' | 'tap'

/** The entries that one source has told of, and the other not yet. */
const unpaired = new WeakMap<RequestOwner, Record<Source, LoggedRequest[]>>()

export function recordBrowserRequests(context: BrowserContext, attemptNow: () => RequestOwner | undefined): void {
  const attempt = attemptNow()
  if (attempt && !attempt.requests) return
  const logged = new WeakMap<Request, LoggedRequest | undefined>()
  context.on('request', (request) => {
    const [owner, url] = [attemptNow(), request.url()]
    if (owner && url.startsWith('http'))
      logged.set(request, entryOf(owner, 'playwright', request.method(), url, request.resourceType()))
  })
  context.on('response', (response) => logged.get(response.request())?.respond(response.status(), response.headers()))
  context.on('requestfinished', (request) => logged.get(request)?.end())
  context.on('requestfailed', (request) => {
    const text = request.failure()?.errorText || 'failed'
    logged.get(request)?.end(GIVEN_UP.test(text) ? ABORTED : text)
  })
}

/** Playwright and the tap both tell of a request, in either order and with no id in common. The first begins its entry. */
export function entryOf(
  owner: RequestOwner,
  source: Source,
  method: string,
  url: string,
  type: string,
): LoggedRequest | undefined {
  const resource = MAIN_TYPES.has(type) ? undefined : type
  if (!owner.requestRules)
    return resource && resource !== 'script' ? undefined : beginRequest(owner, method, url, resource)
  const lists = unpaired.get(owner) ?? { playwright: [], tap: [] }
  unpaired.set(owner, lists)
  // One that ended before the tap saw it came from the cache, and never will be seen.
  lists.playwright = lists.playwright.filter(({ isOpen }) => isOpen)
  const others = source === 'tap' ? lists.playwright : lists.tap
  const alike = others.filter((each) => each.method === method && each.url === url)
  const known = alike.find(({ isOpen }) => isOpen) ?? alike[0]
  if (known) return others.splice(others.indexOf(known), 1)[0]
  const entry = beginRequest(owner, method, url, resource)
  if (entry) lists[source].push(entry)
  return entry
}
