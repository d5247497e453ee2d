/**
 * Patches `fetch` and `node:http` to send calls to intercepted origins through @mswjs/interceptors. Other calls bypass
 * it, because its pass-through replaces their agents, which would change how concurrent tests connect.
 */
import http from 'node:http'
import https from 'node:https'
import { syncBuiltinESMExports } from 'node:module'
import { urlToHttpOptions } from 'node:url'
import type { HttpRequestEventMap } from '@mswjs/interceptors'
import { toError } from '../../base/errors/error-record'
import { currentAttempt } from '../../base/globals/current-attempt'
import { ABORTED } from '../../base/model/answers'
import type { AnyFunction } from '../../base/values/type-checks'
import { beginRequest, errorCodeOf } from '../../features/requests/request-log'

/** The handler for a call to this origin from the running code, or undefined if the call is not intercepted. */
export type FindHandler = (origin: string) => ((request: Request) => Promise<Response>) | undefined

interface Patch {
  holder: object
  key: string
  real: AnyFunction
  intercepted?: AnyFunction
}

/** The patches are never removed, so a client that keeps a reference to `fetch` is subject to later interceptions. */
export function patchHttp(findHandler: FindHandler): void {
  const patches: Patch[] = []

  function add(holder: object, key: string, originOf: (args: unknown[]) => string): void {
    const patch: Patch = { holder, key, real: Reflect.get(holder, key) }
    if (typeof patch.real !== 'function') return
    patches.push(patch)
    function apply(real: AnyFunction, self: unknown, args: unknown[]): unknown {
      if (!findHandler(originOrEmpty(() => originOf(args)))) return Reflect.apply(real, self, args)
      if (!patch.intercepted) startInterceptors(patches, findHandler)
      return Reflect.apply(patch.intercepted as AnyFunction, self, args)
    }
    Reflect.set(holder, key, new Proxy(patch.real, { apply }))
  }

  add(globalThis, 'fetch', ([input]) => new URL((input as Request).url ?? input).origin)
  for (const key of ['request', 'get']) {
    add(http, key, (args) => requestOrigin('http:', args))
    add(https, key, (args) => requestOrigin('https:', args))
  }
  syncBuiltinESMExports()
}

/** Arguments that name no origin are left for the real function to reject. */
function originOrEmpty(read: () => string): string {
  try {
    return read()
  } catch {
    return ''
  }
}

function requestOrigin(protocol: string, [first, second]: unknown[]): string {
  const isUrl = typeof first === 'string' || first instanceof URL
  const options = (isUrl ? { ...urlToHttpOptions(new URL(first)), ...Object(second) } : first) as http.RequestOptions
  const host = options.hostname || options.host || 'localhost'
  const base = `${protocol}//${/^[^[].*:.*:|^::/.test(host) ? `[${host}]` : host}:${options.port ?? ''}`
  // A request to a proxy has the whole URL as its path.
  return new URL(/^https?:/.test(options.path ?? '') ? (options.path as string) : base).origin
}

/** The library patches the same globals. It is applied to the real functions, and ours then call its versions. */
function startInterceptors(patches: Patch[], findHandler: FindHandler): void {
  const { FetchInterceptor }: typeof import('@mswjs/interceptors/fetch') = require('@mswjs/interceptors/fetch')
  const node: typeof import('@mswjs/interceptors/ClientRequest') = require('@mswjs/interceptors/ClientRequest')

  async function answer({ request, controller }: HttpRequestEventMap['request'][0], isFetch = false): Promise<void> {
    // An intercepted `fetch` never reaches undici, whose channels report the others.
    const logged = isFetch ? beginRequest(currentAttempt(), request.method, request.url) : undefined
    if (logged) request.signal.addEventListener('abort', () => logged.end(ABORTED))
    const handler = findHandler(new URL(request.url).origin)
    const outcome = await (handler?.(request) ?? Promise.reject(interceptionEndedError(request))).catch(toError)
    if (request.signal.aborted) return logged?.end(ABORTED)
    const hasFailed = outcome instanceof Error || outcome.type === 'error'
    if (!hasFailed) logged?.respond(outcome.status)
    logged?.end(hasFailed ? errorCodeOf(outcome) : undefined)
    if (outcome instanceof Error) controller.errorWith(outcome)
    else controller.respondWith(outcome)
  }

  const { ClientRequest } = http
  const before = patches.map(({ holder, key }) => Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor)
  for (const { holder, key, real } of patches) Reflect.set(holder, key, real)
  const [forFetch, forHttp] = [new FetchInterceptor(), new node.ClientRequestInterceptor()]
  forFetch.apply()
  forHttp.apply()
  forFetch.on('request', (event) => answer(event, true))
  forHttp.on('request', answer)
  for (const [index, patch] of patches.entries()) {
    patch.intercepted = Reflect.get(patch.holder, patch.key)
    Object.defineProperty(patch.holder, patch.key, before[index] as PropertyDescriptor)
  }
  Object.assign(http, { ClientRequest })
}

function interceptionEndedError({ method, url }: Request): Error {
  return new Error(`${method} ${url} was begun under an intercept() that ended before the request was sent.`)
}
