/**
 * Applies the rules to undici: Node's own `fetch`, and the package of that name. It wraps `dispatch`, which comes
 * before a connection is chosen, so a request that waits holds up no other.
 */
import { type Channel, channel } from 'node:diagnostics_channel'
import { STATUS_CODES } from 'node:http'
import { expectRedirect } from '../owner'
import { beginRequest, LoggedRequest, type RequestOwner } from '../request-log'
import { dispatching, errorOf, loadedModules, ownerOfHandler, symbolOf } from '../undici'
import { connectionReset, madeUpAnswer, type Treatment, treatmentOf } from './rules'

/** An agent passes a request to a pool, and that to a client. Only the first of them asks the rules. */
const SEEN = Symbol('staf.seen')

interface Seen {
  url: string
  headers: Treatment['headers']
  /** `deliver` records it, as its client sees it. */
  isLogged: boolean
}

interface Options {
  method: string
  origin?: string | URL
  path: string
  upgrade?: unknown
  [SEEN]?: Seen
}

// biome-ignore lint/suspicious/noExplicitAny: the callbacks differ between versions of undici
type Handler = Record<string, (...args: any[]) => unknown>
type Dispatcher = { dispatch(options: Options, handler: Handler): unknown }
type Controller = { abort(error: Error): void; pause?(): void; resume?(): void }

/** The names of a handler's callbacks, up to undici 6 and from undici 7 on. */
const OLD = { start: 'onConnect', headers: 'onHeaders', data: 'onData', end: 'onComplete', error: 'onError' }
const NEW = {
  ...{ start: 'onRequestStart', headers: 'onResponseStart', data: 'onResponseData' },
  ...{ end: 'onResponseEnd', error: 'onResponseError' },
}

const tapped = new WeakSet<object>()
/** Kept, since Node holds a channel only weakly. */
let created: Channel | undefined
let current: Seen | undefined

/** Also finds the copies of undici that were loaded since the last call. */
export function tapUndici(): void {
  if (!created) {
    created = channel('undici:request:create')
    created.subscribe(addHeaders)
    // Node loads its own copy, and makes the global dispatcher, on first use.
    void globalThis.Response
  }
  const globals = [1, 2].map((version) => Reflect.get(globalThis, Symbol.for(`undici.globalDispatcher.${version}`)))
  const bases = loadedModules(/[\\/]lib[\\/](dispatcher[\\/])?dispatcher-base\.js$/).map((base) => base?.prototype)
  for (let each of [...globals, ...bases]) {
    while (each && each.constructor.name !== 'DispatcherBase') each = Object.getPrototypeOf(each)
    if (each && !tapped.has(each)) wrapDispatch(each)
  }
}

function wrapDispatch(prototype: Dispatcher): void {
  tapped.add(prototype)
  const { dispatch } = prototype
  prototype.dispatch = function (options, handler) {
    const send = (seen: Seen | undefined, to: Handler): unknown => {
      const outer = current
      current = seen
      dispatching.isLogged = seen?.isLogged
      try {
        return dispatch.call(this, seen ? { ...options, [SEEN]: seen } : options, to)
      } finally {
        current = outer
        dispatching.isLogged = outer?.isLogged
      }
    }
    const url = handler instanceof Object ? urlOf(this, Object(options)) : undefined
    if (!url) return send(undefined, handler)
    if (options[SEEN]?.url === url) return send(options[SEEN], handler)
    const { method } = options
    const owner = ownerOfHandler(handler) as RequestOwner
    const treatment = treatmentOf(owner, { method, url })
    const headers = treatment?.headers
    if (!treatment?.hold && !treatment?.disturbance) return send({ url, headers, isLogged: false }, handler)
    const entry = beginRequest(owner, method, url) ?? new LoggedRequest(owner, method, url)
    entry.follow(treatment)
    void deliver((relay) => send({ url, headers, isLogged: true }, relay), handler, treatment, entry)
    return true
  }
}

/** Nothing for a tunnel or a WebSocket, and for options that undici will refuse. */
function urlOf(dispatcher: object, { method, origin, path, upgrade }: Options): string | undefined {
  if (upgrade || method === 'CONNECT' || typeof path !== 'string') return undefined
  if (!path.startsWith('/')) return path
  const base = String(origin ?? Reflect.get(dispatcher, symbolOf(dispatcher, 'url') ?? ''))
  return URL.canParse(base) ? new URL(base).origin + path : undefined
}

function addHeaders(message: unknown): void {
  const { request } = message as { request: { headers: unknown; addHeader(name: string, value: string): void } }
  for (const [name, value] of Object.entries(current?.headers ?? {})) {
    const given = [request.headers].flat().some((each) => String(each).toLowerCase() === name)
    if (!given) request.addHeader(name, value)
  }
}

/** Stands between undici and the client's handler. It never rejects: every error goes to the handler. */
async function deliver(
  send: (relay: Handler) => unknown,
  handler: Handler,
  { hold, delay, delayResponse, fault }: Treatment,
  entry: LoggedRequest,
): Promise<void> {
  const isNew = 'onRequestStart' in handler
  const names = isNew ? NEW : OLD
  let real: Controller | undefined
  let failure: { error: Error } | undefined
  const controller = { abort, pause: () => real?.pause?.(), resume: () => real?.resume?.() }

  function abort(error: Error = new DOMException('The request was aborted.', 'AbortError')): void {
    if (!entry.isOpen) return
    failure = { error }
    entry.end(errorOf(error))
    real?.abort(error)
    handler[names.error]?.(...(isNew ? [controller, error] : [error]))
  }
  function tell(name: string, args: unknown[]): unknown {
    if (!entry.isOpen) return false
    const first = args[Number(isNew)]
    if (name === names.error) return abort(first as Error)
    if (name === names.headers && Number(first) >= 200) {
      if (fault === 'lose-response') return abort(connectionReset())
      entry.respond(Number(first), args[isNew ? 2 : 1])
    } else if (name === names.end) {
      entry.end()
      expectRedirect(entry)
    }
    return handler[name]?.(...args)
  }
  let waiting: (() => unknown)[] | undefined
  function relay(name: string, args: unknown[]): unknown {
    if (name === names.start) {
      real = isNew ? (args[0] as Controller) : { abort: args[0] as Controller['abort'] }
      return failure && real.abort(failure.error)
    }
    if (name === names.headers && delayResponse) {
      const calls: (() => unknown)[] = []
      waiting = calls
      delayResponse()
        .then(() => {
          waiting = undefined
          for (const call of calls) call()
        })
        .catch(abort)
      delayResponse = undefined
    }
    return waiting ? waiting.push(() => tell(name, args)) > 0 : tell(name, args)
  }

  try {
    // Now, so that the client can abort the request while it waits.
    handler[names.start]?.(...(isNew ? [controller, {}] : [abort]))
    await hold
    await delay?.()
    if (!entry.isOpen) return
    if (fault === 'reset') return abort(connectionReset())
    if (typeof fault === 'number') return answer(fault, entry.method, isNew ? controller : undefined, relay)
    // A dispatcher may replace a callback with one that calls it, so they are kept apart from the handler's.
    const relays = Object.values(names).map((name) => [name, (...args: unknown[]) => relay(name, args)])
    const get = (own: Handler, name: string): unknown =>
      Object.hasOwn(own, name) ? own[name] : (handler[name]?.bind?.(handler) ?? handler[name])
    send(new Proxy(Object.fromEntries(relays), { get }))
  } catch (error) {
    abort(error as Error)
  }
}

/** Only a handler of the new kind gets a controller. */
function answer(
  status: number,
  method: string,
  controller: Controller | undefined,
  relay: (name: string, args: unknown[]) => unknown,
): void {
  const { headers, body } = madeUpAnswer(status, method)
  const rawHeaders = Object.entries(headers).flatMap((pair) => pair.map((text) => Buffer.from(text)))
  const text = STATUS_CODES[status] ?? ''
  const [names, first] = controller ? [NEW, [Object.assign(controller, { rawHeaders })]] : [OLD, []]
  relay(names.headers, controller ? [controller, status, headers, text] : [status, rawHeaders, () => {}, text])
  if (body) relay(names.data, [...first, Buffer.from(body)])
  relay(names.end, [...first, controller ? {} : []])
}
