/** Reads a table of routes, matches requests against it, and turns answers into responses. */
import type { SuiteValue } from '../../base/model/test'
import { describeType, isPlainObject } from '../../base/values/type-checks'
import { matchPath } from '../../features/requests/path-pattern'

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
  path: string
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
    if (method && path) return { name, method: method.toUpperCase(), path, answer }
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
  for (const route of routes) {
    const params = route.method === '*' || route.method === method ? matchPath(route.path, path) : undefined
    if (params) return { route, params }
  }
  return undefined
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
