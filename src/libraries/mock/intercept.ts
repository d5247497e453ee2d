/** Answers the HTTP calls that a test makes to one origin. */

import { isAssertionError, toError } from '../../base/errors/error-record'
import { userLocation } from '../../base/errors/stack-frames'
import { didYouMean, unknownName } from '../../base/errors/usage-error'
import { type CurrentAttempt, currentAttempt } from '../../base/globals/current-attempt'
import { sharedState } from '../../base/globals/shared-state'
import { strictWarning } from '../../base/globals/strict-warnings'
import { type FindHandler, patchHttp } from './http-patches'
import { nearest, type Placed } from './interception-scope'
import { tieToAttempt } from './lifetime'
import { bodyOf, type InterceptedRequest, matchRoute, type Route, type Routes, readRoutes, toResponse } from './routes'
import { loadTimeUsing } from './using-scope'

export interface Interception extends Disposable {
  /** Every request to the origin, in order, rejected ones included. */
  readonly requests: readonly InterceptedRequest[]
  /** The requests that a route answered. Name it as it was written. */
  calls(route: string): InterceptedRequest[]
  restore(): void
}

interface ActiveInterception extends Placed {
  origin: string
  routes: Route[]
  requests: InterceptedRequest[]
  /** The code under test may swallow a handler's failed assertion, so the attempt raises it again. */
  failure?: Error
  owner: ReturnType<typeof tieToAttempt>
}

/** Oldest first. */
const active = sharedState('interceptions', () => {
  patchHttp((origin) => findHandler(origin))
  return new Set<ActiveInterception>()
})

/** Answers `fetch` and `node:http` calls to `origin`, until `restore()`, the end of `using`, or the end of the attempt. */
export function intercept(origin: string | URL, routes: Routes): Interception {
  const interception: ActiveInterception = {
    origin: readOrigin(origin),
    routes: readRoutes(routes),
    requests: [],
    owner: () => undefined,
    site: new Error(),
    madeFor: currentAttempt()?.definition,
  }
  const restore = (): void => void active.delete(interception)
  active.add(interception)
  interception.owner = tieToAttempt(() => {
    restore()
    if (interception.failure) throw interception.failure
  })
  function calls(route: string): InterceptedRequest[] {
    const names = interception.routes.map(({ name }) => name)
    if (!names.includes(route)) throw new TypeError(`calls(): ${unknownName('route', String(route), names)}`)
    return interception.requests.filter((request) => request.route === route)
  }
  function dispose(): void {
    const keptFor = interception.madeFor ? undefined : loadTimeUsing(interception.site)
    if (keptFor) interception.keptFor = keptFor
    else restore()
    warnIfEndedBeforeTest(interception)
  }
  return { requests: interception.requests, calls, restore, [Symbol.dispose]: dispose }
}

function warnIfEndedBeforeTest({ origin, requests, site }: ActiveInterception): void {
  const attempt = currentAttempt()
  if (!attempt || requests.length > 0 || !['beforeAll', 'beforeEach', 'fixture'].includes(attempt.stage.phase)) return
  const { file } = attempt.definition
  const problem = `"using" ended intercept('${origin}') before the test began, so its requests reach the real server`
  strictWarning(`${userLocation(site, file) ?? file}: ${problem}. Write "const" in its place.`, file)
}

function readOrigin(origin: string | URL): string {
  const url = URL.canParse(origin) ? new URL(origin) : undefined
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new TypeError(`intercept: "${origin}" is not an origin. Write it as in 'https://api.example.com'.`)
  }
  if (url.pathname === '/' && url.search === '') return url.origin
  throw new TypeError(`intercept: "${origin}" has a path. Pass '${url.origin}', and put the path in each route.`)
}

function findHandler(origin: string): ReturnType<FindHandler> {
  const interceptions = [...active].filter((interception) => interception.origin === origin).reverse()
  if (interceptions.length === 0) return undefined
  const attempt = currentAttempt()
  const shared = interceptions.filter((interception) => !interception.owner())
  const owned = interceptions.filter(
    (interception) => interception.owner() && (!attempt || interception.owner() === attempt),
  )
  if (new Set(owned.map((interception) => interception.owner())).size > 1)
    return (request) => Promise.reject(ambiguousOwnerError(request))
  const visible = [...owned, ...nearest(shared, attempt)]
  return visible.length > 0 ? (request) => answer(visible, request, attempt) : undefined
}

function ambiguousOwnerError({ method, url }: Request): Error {
  const cause = 'came from code that no test started, while several tests intercept that origin'
  return new Error(`${method} ${url} ${cause}. Mark them @exclusive, or give them one @lock.`)
}

/** The newest interception with a route that fits answers. */
async function answer(interceptions: ActiveInterception[], sent: Request, attempt?: CurrentAttempt): Promise<Response> {
  const { method, url } = sent
  const { pathname: path, searchParams } = new URL(url)
  const interception =
    interceptions.find(({ routes }) => matchRoute(routes, method, path)) ?? (interceptions[0] as ActiveInterception)
  const match = matchRoute(interception.routes, method, path)
  const request: InterceptedRequest = {
    method,
    url,
    path,
    route: match?.route.name,
    params: match?.params ?? {},
    query: Object.fromEntries(searchParams),
    headers: Object.fromEntries(sent.headers),
    body: undefined,
    bytes: new Uint8Array(),
  }
  interception.requests.push(request)
  // A redirect sends the body again, so the original stays unread.
  request.bytes = new Uint8Array(await sent.clone().arrayBuffer())
  request.body = bodyOf(request.bytes, request.headers['content-type'])
  if (!match) throw noRouteError(interceptions, request)
  try {
    const given = match.route.answer
    const made: unknown = typeof given === 'function' ? await given(request) : given
    if (made instanceof Error) throw made
    return toResponse(made)
  } catch (thrown) {
    const error = toError(thrown)
    if (!isAssertionError(error)) throw error
    if (interception.owner()) interception.failure ??= error
    else failWith(error, attempt)
    throw error
  }
}

/** For an interception that no attempt owns: fails the test that sent the request, or else the run. */
function failWith(error: Error, attempt: CurrentAttempt | undefined): void {
  if (attempt) attempt.context.onCleanup(() => attempt.failSoftly(error))
  else void Promise.reject(error)
}

function noRouteError(interceptions: ActiveInterception[], { method, url, path }: InterceptedRequest): Error {
  const names = interceptions.flatMap(({ routes }) => routes.map(({ name }) => name))
  const hint = didYouMean(`${method} ${path}`, names)
  const error = new Error(
    `intercept() has no route for ${method} ${url}.${hint} Routes: ${names.join(', ') || 'none'}.`,
  )
  // Drops the library's frames, so that the caller's comes first.
  error.stack = String(error.stack).replace(/\n +at .*node_modules.@(mswjs|open-draft)\b.*/g, '')
  return error
}
