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
import { unlessThrows } from '../../base/values/functions'
import type { AnyFunction } from '../../base/values/type-checks'
import {
  connectionReset,
  madeUpAnswer,
  mocking,
  type Treatment,
  treatmentOf,
} from '../../features/requests/layer/rules'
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
      // Arguments that name no origin are left for the real function to reject.
      if (!findHandler(unlessThrows(() => originOf(args)) ?? '')) return Reflect.apply(real, self, args)
      const direct = key === 'fetch' ? undefined : withoutProxy(args)
      if (direct) return Reflect.apply(Reflect.get(direct[0].protocol === 'https:' ? https : http, key), self, direct)
      if (!patch.intercepted) startInterceptors(patches, findHandler)
      mocking.isActive = true
      try {
        return Reflect.apply(patch.intercepted as AnyFunction, self, args)
      } finally {
        mocking.isActive = false
      }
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

function requestOrigin(protocol: string, [first, second]: unknown[]): string {
  const isUrl = typeof first === 'string' || first instanceof URL
  const options = (isUrl ? { ...urlToHttpOptions(new URL(first)), ...Object(second) } : first) as http.RequestOptions
  const host = options.hostname || options.host || 'localhost'
  const base = `${protocol}//${/^[^[].*:.*:|^::/.test(host) ? `[${host}]` : host}:${options.port ?? ''}`
  // A request to a proxy has the whole URL as its path.
  return new URL(/^https?:/.test(options.path ?? '') ? (options.path as string) : base).origin
}

/** A request to a proxy has the whole URL as its path, which the library cannot read. No proxy is needed to reach a mock. */
function withoutProxy(args: unknown[]): [http.RequestOptions, ...unknown[]] | undefined {
  const options = args.find((each) => /^https?:/.test(Object(each).path)) as http.RequestOptions | undefined
  if (!options) return undefined
  const url = new URL(options.path as string)
  const direct = { ...options, host: undefined, port: url.port, ...urlToHttpOptions(url), agent: undefined }
  return [direct, ...args.filter((each) => typeof each === 'function')]
}

/** Does to an intercepted `fetch` what the request layer does to a real one. */
async function treated(request: Request, treatment: Treatment, respond: () => Promise<Response>): Promise<Response> {
  const { headers = {}, fault } = treatment
  for (const [name, value] of Object.entries(headers)) if (!request.headers.has(name)) request.headers.set(name, value)
  await treatment.hold
  await treatment.delay?.()
  request.signal.throwIfAborted()
  const madeUp = typeof fault === 'number' && { status: fault, ...madeUpAnswer(fault, request.method) }
  const response = madeUp ? new Response(madeUp.body || null, madeUp) : fault !== 'reset' && (await respond())
  if (response) await treatment.delayResponse?.()
  if (!response || fault === 'lose-response') throw new TypeError('fetch failed', { cause: connectionReset() })
  return response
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
    const respond = (): Promise<Response> => handler?.(request) ?? Promise.reject(interceptionEndedError(request))
    const { method, url } = request
    const treatment = isFetch ? treatmentOf(currentAttempt(), { method, url, isMocked: true }) : undefined
    if (logged) Object.assign(logged, { isMocked: true }).follow(treatment)
    const outcome = await (treatment ? treated(request, treatment, respond) : respond()).catch(toError)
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
