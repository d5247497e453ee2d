/**
 * Sends the `fetch` and `node:http` calls that are claimed to @mswjs/interceptors. The others never meet it: its own
 * pass-through replaces their agents, which would change how neighbouring tests connect.
 */
import http from 'node:http'
import https from 'node:https'
import { syncBuiltinESMExports } from 'node:module'
import { urlToHttpOptions } from 'node:url'
import type { HttpRequestEventMap } from '@mswjs/interceptors'
import { toError } from '../model/errors'
import type { AnyFunction } from '../model/values'

/** Who answers a call to this origin from the code that is running, if anyone does. */
export type Claim = (origin: string) => ((request: Request) => Promise<Response>) | undefined

interface Gate {
  holder: object
  key: string
  real: AnyFunction
  intercepted?: AnyFunction
}

/** The gates stay for good, so that a client which has kept a reference to `fetch` meets later interceptions. */
export function installGates(claim: Claim): void {
  const gates: Gate[] = []

  function add(holder: object, key: string, originOf: (args: unknown[]) => string): void {
    const gate: Gate = { holder, key, real: Reflect.get(holder, key) }
    if (typeof gate.real !== 'function') return
    gates.push(gate)
    function apply(real: AnyFunction, self: unknown, args: unknown[]): unknown {
      if (!claim(orNothing(() => originOf(args)))) return Reflect.apply(real, self, args)
      if (!gate.intercepted) startInterceptors(gates, claim)
      return Reflect.apply(gate.intercepted as AnyFunction, self, args)
    }
    Reflect.set(holder, key, new Proxy(gate.real, { apply }))
  }

  add(globalThis, 'fetch', ([input]) => new URL((input as Request).url ?? input).origin)
  for (const key of ['request', 'get']) {
    add(http, key, (args) => requestOrigin('http:', args))
    add(https, key, (args) => requestOrigin('https:', args))
  }
  syncBuiltinESMExports()
}

/** Arguments that name no origin are left for the real function to refuse. */
function orNothing(read: () => string): string {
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

/** The library patches the same globals. It is shown the real functions, and its patches are moved behind the gates. */
function startInterceptors(gates: Gate[], claim: Claim): void {
  const { FetchInterceptor }: typeof import('@mswjs/interceptors/fetch') = require('@mswjs/interceptors/fetch')
  const node: typeof import('@mswjs/interceptors/ClientRequest') = require('@mswjs/interceptors/ClientRequest')

  async function answer({ request, controller }: HttpRequestEventMap['request'][0]): Promise<void> {
    const answerer = claim(new URL(request.url).origin)
    const outcome = await (answerer?.(request) ?? Promise.reject(tooLate(request))).catch(toError)
    if (request.signal.aborted) return
    if (outcome instanceof Error) controller.errorWith(outcome)
    else controller.respondWith(outcome)
  }

  const { ClientRequest } = http
  const before = gates.map(({ holder, key }) => Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor)
  for (const { holder, key, real } of gates) Reflect.set(holder, key, real)
  for (const interceptor of [new FetchInterceptor(), new node.ClientRequestInterceptor()]) {
    interceptor.apply()
    interceptor.on('request', answer)
  }
  for (const [index, gate] of gates.entries()) {
    gate.intercepted = Reflect.get(gate.holder, gate.key)
    Object.defineProperty(gate.holder, gate.key, before[index] as PropertyDescriptor)
  }
  Object.assign(http, { ClientRequest })
}

function tooLate({ method, url }: Request): Error {
  return new Error(`${method} ${url} was begun under an intercept() that ended before the request was sent.`)
}
