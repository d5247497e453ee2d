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

const logged = hiddenField<LoggedRequest>()
/** By the handler of a request that went through a pool. */
const owners = new WeakMap<object, RequestOwner | undefined>()
/** By the request class of each copy of undici: the key under which a request keeps its handler. */
const handlerKeys = new WeakMap<object, symbol | undefined>()
const watchedPools = new WeakSet<object>()

export const undiciChannels = {
  'undici:request:create'({ request }: { request: Request }): void {
    const { method, origin, path, upgrade } = request
    // Most versions report no end for these.
    if (upgrade || method === 'CONNECT') return
    const url = path.startsWith('/') ? `${typeof origin === 'string' ? origin : origin?.origin}${path}` : path
    const entry = beginRequest(ownerOf(request), method, url)
    if (entry) logged.add(request, entry)
  },
  'undici:request:headers'({ request, response }: { request: Request; response: { statusCode: number } }): void {
    if (response.statusCode >= 200) logged.get(request)?.respond(response.statusCode)
  },
  'undici:request:trailers'({ request }: { request: Request }): void {
    const entry = logged.get(request)
    if (!entry) return
    entry.end()
    expectRedirect(entry)
  },
  'undici:request:error'({ request, error }: { request: Request; error: unknown }): void {
    const code = errorCodeOf(error)
    // undici's and the system's errors have codes, so this one is the reason that a signal was aborted with.
    logged.get(request)?.end(code === 'failed' ? ABORTED : code)
  },
}

function ownerOf(request: Request): RequestOwner | undefined {
  if (!handlerKeys.has(request.constructor)) {
    handlerKeys.set(request.constructor, symbolOf(request, 'handler'))
    watchPools()
  }
  const key = handlerKeys.get(request.constructor)
  const handler = key && request[key]
  return handler && owners.has(handler) ? owners.get(handler) : currentOwner()
}

/**
 * A pool with a limit on connections announces a request only as it leaves the queue, in the async context of
 * the connection. So its owner is noted as it enters. Only the package lets a test make such a pool.
 */
function watchPools(): void {
  for (const file of Object.keys(require.cache)) {
    if (!/[\\/]lib[\\/](dispatcher[\\/])?pool-base\.js$/.test(file)) continue
    const pool = require.cache[file]?.exports?.PoolBase?.prototype
    const key = pool && !watchedPools.has(pool) && symbolOf(pool, 'dispatch')
    if (!key) continue
    watchedPools.add(pool)
    // A pool of undici 6 keeps the inner method that it first called. undici 7 replaces the handler between the two.
    for (const method of ['dispatch', key]) {
      const dispatch = pool[method]
      pool[method] = function (options: object, handler: unknown): unknown {
        if (handler instanceof Object) noteOwner(handler)
        return dispatch.call(this, options, handler)
      }
    }
  }
}

/** A handler that retries sends itself again, from a callback of the connection, and keeps its owner. */
function noteOwner(handler: object): void {
  if (owners.get(handler)?.ended !== false) owners.set(handler, currentOwner())
}

function symbolOf(holder: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(holder).find((key) => key.description === description)
}
