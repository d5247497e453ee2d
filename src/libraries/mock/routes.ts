/** Reads a table of routes, matches requests against it, and turns answers into responses. */
import type { SuiteValue } from '../../base/model/test'
import { describeType, isPlainObject } from '../../base/values/type-checks'

export interface InterceptedRequest {
  method: string
  url: string
  /** Without the query. */
  path: string
  /** The route that answered it. Undefined if it was rejected because no route matched. */
  route: string | undefined
  params: Record<string, string>
  query: Record<string, string>
  /** Names are in lower case. */
  headers: Record<string, string>
  /** Parsed if it was sent as JSON, else text. Undefined if there is none. */
  body: SuiteValue
  bytes: Uint8Array
}

/** Keys such as `'GET /users/:id'`. A value is the answer, or a function that gives it. */
export type Routes = Record<string, ((request: InterceptedRequest) => unknown) | object | string>

export interface Route {
  name: string
  /** `*` stands for any. */
  method: string
  segments: string[]
  answer: unknown
}

export function readRoutes(routes: Routes): Route[] {
  if (!isPlainObject(routes)) {
    throw new TypeError(
      `intercept takes routes such as { 'GET /users/:id': handler }, but got ${describeType(routes)}.`,
    )
  }
  return Object.entries(routes).map(([name, answer]) => {
    const [, method, path] = /^([a-zA-Z]+|\*) +(\/[^?#]*)$/.exec(name) ?? []
    if (method && path) return { name, method: method.toUpperCase(), segments: segmentsOf(path), answer }
    const fix = "Write a method and a path with no query, as in 'GET /users/:id'"
    throw new TypeError(`intercept: "${name}" is not a route. ${fix}.`)
  })
}

/** The first route that fits, in the order written. */
export function matchRoute(
  routes: readonly Route[],
  method: string,
  path: string,
): { route: Route; params: Record<string, string> } | undefined {
  const given = segmentsOf(path)
  for (const route of routes) {
    const params = route.method === '*' || route.method === method ? paramsOf(route.segments, given) : undefined
    if (params) return { route, params }
  }
  return undefined
}

function paramsOf(wanted: string[], given: string[]): Record<string, string> | undefined {
  const params: Record<string, string> = {}
  for (const [index, segment] of wanted.entries()) {
    const value = given[index]
    if (value === undefined) return undefined
    if (segment === '*' && index === wanted.length - 1) return { ...params, '*': given.slice(index).join('/') }
    if (segment.startsWith(':') && value !== '') params[segment.slice(1)] = value
    else if (segment !== value) return undefined
  }
  return wanted.length === given.length ? params : undefined
}

function segmentsOf(path: string): string[] {
  return path.split('/').map((segment) => {
    try {
      return decodeURIComponent(segment)
    } catch {
      return segment
    }
  })
}

export function bodyOf(bytes: Uint8Array, contentType = ''): unknown {
  if (bytes.length === 0) return undefined
  const text = new TextDecoder().decode(bytes)
  try {
    return /[/+]json\b/i.test(contentType) ? JSON.parse(text) : text
  } catch {
    return text
  }
}

export function toResponse(answer: unknown): Response {
  // A body can be read once, and a route may give the same response again.
  if (answer instanceof Response) return answer.clone()
  if (answer === undefined) return new Response(null, { status: 204 })
  if (typeof answer === 'string') return new Response(answer)
  if (!(answer instanceof Uint8Array)) return Response.json(answer)
  return new Response(answer as Uint8Array<ArrayBuffer>, { headers: { 'content-type': 'application/octet-stream' } })
}
