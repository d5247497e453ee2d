/** Records the requests of undici: Node's own `fetch`, and the package of that name. */

import { ABORTED } from '../../base/model/answers'
import { hiddenField } from './hidden-field'
import { currentOwner, expectRedirect } from './owner'
import { beginRequest, errorCodeOf, type LoggedRequest, type RequestOwner } from './request-log'

interface Request {
  method: string
  origin: string | URL
  path: string
  upgrade: string | null
  [key: symbol]: object
}

type ResponseStart = { statusCode: number; headers: unknown }

const logged = hiddenField<LoggedRequest>()
/** By the handler of a request that went through a pool. */
const owners = new WeakMap<object, RequestOwner | undefined>()
/** By the request class of each copy of undici: the key under which a request keeps its handler. */
const handlerKeys = new WeakMap<object, symbol | undefined>()
const watchedPools = new WeakSet<object>()

/** True while the request layer sends a request that it records itself. */
export const dispatching: { isLogged?: boolean | undefined } = {}

export const undiciChannels = {
  'undici:request:create'({ request }: { request: Request }): void {
    const { method, origin, path, upgrade } = request
    // Most versions report no end for these.
    if (upgrade || method === 'CONNECT' || dispatching.isLogged) return
    const url = path.startsWith('/') ? `${typeof origin === 'string' ? origin : origin?.origin}${path}` : path
    const entry = beginRequest(ownerOf(request), method, url)
    if (entry) logged.add(request, entry)
  },
  'undici:request:headers'({ request, response }: { request: Request; response: ResponseStart }): void {
    if (response.statusCode >= 200) logged.get(request)?.respond(response.statusCode, response.headers)
  },
  'undici:request:trailers'({ request }: { request: Request }): void {
    const entry = logged.get(request)
    if (!entry) return
    entry.end()
    expectRedirect(entry)
  },
  'undici:request:error'({ request, error }: { request: Request; error: unknown }): void {
    logged.get(request)?.end(errorOf(error))
  },
}

export function errorOf(error: unknown): string {
  const code = errorCodeOf(error)
  // undici's and the system's errors have codes, so this one is the reason that a signal was aborted with.
  return code === 'failed' ? ABORTED : code
}

function ownerOf(request: Request): RequestOwner | undefined {
  if (!handlerKeys.has(request.constructor)) {
    handlerKeys.set(request.constructor, symbolOf(request, 'handler'))
    watchPools()
  }
  const key = handlerKeys.get(request.constructor)
  return ownerOfHandler(key && request[key])
}

export function ownerOfHandler(handler: object | undefined): RequestOwner | undefined {
  return handler && owners.has(handler) ? owners.get(handler) : currentOwner()
}

/**
 * A pool with a limit on connections announces a request only as it leaves the queue, in the async context of
 * the connection. So its owner is noted as it enters. Only the package lets a test make such a pool.
 */
function watchPools(): void {
  for (const exported of loadedModules(/[\\/]lib[\\/](dispatcher[\\/])?pool-base\.js$/)) {
    const pool = exported?.PoolBase?.prototype
    const key = pool && !watchedPools.has(pool) && symbolOf(pool, 'dispatch')
    if (!key) continue
    watchedPools.add(pool)
    // A pool of undici 6 keeps the inner method that it first called. undici 7 replaces the handler between the two.
    for (const method of ['dispatch', key]) {
      const own = Object.hasOwn(pool, method) && pool[method]
      pool[method] = function (options: object, handler: unknown): unknown {
        if (handler instanceof Object) noteOwner(handler)
        // The request layer may wrap the inherited one later.
        return (own || Object.getPrototypeOf(pool)[method]).call(this, options, handler)
      }
    }
  }
}

/** A handler that retries sends itself again, from a callback of the connection, and keeps its owner. */
function noteOwner(handler: object): void {
  if (owners.get(handler)?.ended !== false) owners.set(handler, currentOwner())
}

export function loadedModules(path: RegExp): NodeJS.Module['exports'][] {
  return Object.keys(require.cache).flatMap((file) => (path.test(file) ? [require.cache[file]?.exports] : []))
}

export function symbolOf(holder: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(holder).find((key) => key.description === description)
}
