/** Answers the HTTP calls that a test makes to one origin. */
import { currentAttempt } from '../model/current-attempt'
import { isAssertionError, toError } from '../model/errors'
import { sharedState } from '../model/shared-state'
import { didYouMean, unknownName } from '../model/suggest'
import { type Claim, installGates } from './gates'
import { tieToAttempt } from './lifetime'
import { bodyOf, type InterceptedRequest, matchRoute, type Route, type Routes, readRoutes, toResponse } from './routes'

export interface Interception extends Disposable {
  /** Every request to the origin, in order, rejected ones included. */
  readonly requests: readonly InterceptedRequest[]
  /** The requests that a route answered. Name it as it was written. */
  calls(route: string): InterceptedRequest[]
  restore(): void
}

interface Site {
  origin: string
  routes: Route[]
  requests: InterceptedRequest[]
  /** The code under test may swallow a handler's failed assertion, so the attempt raises it again. */
  failure?: Error
  owner: ReturnType<typeof tieToAttempt>
  className: string | undefined
}

/** Oldest first. */
const open = sharedState('interceptions', () => {
  installGates((origin) => claim(origin))
  return new Set<Site>()
})

/** Answers `fetch` and `node:http` calls to `origin`, until `restore()`, the end of `using`, or the end of the attempt. */
export function intercept(origin: string | URL, routes: Routes): Interception {
  const site: Site = {
    origin: readOrigin(origin),
    routes: readRoutes(routes),
    requests: [],
    owner: () => undefined,
    className: currentAttempt()?.context.properties.testClassName,
  }
  const restore = (): void => void open.delete(site)
  open.add(site)
  site.owner = tieToAttempt(() => {
    restore()
    if (site.failure) throw site.failure
  })
  function calls(route: string): InterceptedRequest[] {
    const names = site.routes.map(({ name }) => name)
    if (!names.includes(route)) throw new TypeError(`calls(): ${unknownName('route', String(route), names)}`)
    return site.requests.filter((request) => request.route === route)
  }
  return { requests: site.requests, calls, restore, [Symbol.dispose]: restore }
}

function readOrigin(origin: string | URL): string {
  const url = URL.canParse(origin) ? new URL(origin) : undefined
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new TypeError(`intercept: "${origin}" is not an origin. Write it as in 'https://api.example.com'.`)
  }
  if (url.pathname === '/' && url.search === '') return url.origin
  throw new TypeError(`intercept: "${origin}" has a path. Pass '${url.origin}', and put the path in each route.`)
}

function claim(origin: string): ReturnType<Claim> {
  const sites = [...open].filter((site) => site.origin === origin).reverse()
  if (sites.length === 0) return undefined
  const attempt = currentAttempt()
  const shared = sites.filter((site) => !site.owner())
  const owned = sites.filter((site) => site.owner() && (!attempt || site.owner() === attempt))
  if (new Set(owned.map((site) => site.owner())).size > 1) return (request) => Promise.reject(ambiguous(request))
  // Two classes may each intercept the origin in their beforeAll.
  const ofClass = shared.filter((site) => attempt && site.className === attempt.context.properties.testClassName)
  const visible = [...owned, ...(ofClass.length > 0 ? ofClass : shared)]
  return visible.length > 0 ? (request) => answer(visible, request) : undefined
}

function ambiguous({ method, url }: Request): Error {
  const cause = 'came from code that no test started, while several tests intercept that origin'
  return new Error(`${method} ${url} ${cause}. Mark them @exclusive, or give them one @lock.`)
}

/** The newest interception with a route that fits answers. */
async function answer(sites: Site[], sent: Request): Promise<Response> {
  const { method, url } = sent
  const { pathname: path, searchParams } = new URL(url)
  const site = sites.find(({ routes }) => matchRoute(routes, method, path)) ?? (sites[0] as Site)
  const match = matchRoute(site.routes, method, path)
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
  site.requests.push(request)
  // A redirect sends the body again, so the original stays unread.
  request.bytes = new Uint8Array(await sent.clone().arrayBuffer())
  request.body = bodyOf(request.bytes, request.headers['content-type'])
  if (!match) throw unhandled(sites, request)
  try {
    const given = match.route.answer
    const made: unknown = typeof given === 'function' ? await given(request) : given
    if (made instanceof Error) throw made
    return toResponse(made)
  } catch (thrown) {
    const error = toError(thrown)
    if (isAssertionError(error)) site.failure ??= error
    throw error
  }
}

function unhandled(sites: Site[], { method, url, path }: InterceptedRequest): Error {
  const names = sites.flatMap(({ routes }) => routes.map(({ name }) => name))
  const hint = didYouMean(`${method} ${path}`, names)
  const error = new Error(
    `intercept() has no route for ${method} ${url}.${hint} Routes: ${names.join(', ') || 'none'}.`,
  )
  // The frame that matters is the caller's, which lies below those of the library.
  error.stack = String(error.stack).replace(/\n +at .*node_modules.@(mswjs|open-draft)\b.*/g, '')
  return error
}
