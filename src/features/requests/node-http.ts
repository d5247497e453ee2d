/** Records the requests of node:http and node:https, and so of axios, got, supertest and Playwright's `request`. */
import type { Agent, ClientRequest, IncomingMessage } from 'node:http'
import { currentAttempt } from '../../base/globals/current-attempt'
import { ABORTED } from '../../base/model/answers'
import { hiddenField } from './hidden-field'
import { mocking } from './layer/rules'
import { currentOwner, expectRedirect } from './owner'
import { beginRequest, errorCodeOf, type LoggedRequest, type RequestOwner } from './request-log'

type Request = ClientRequest & { res?: IncomingMessage | null }

/** Also holds those that belong to no test, so that a later event cannot give them to one. */
const logged = hiddenField<LoggedRequest | undefined>()

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number)
let seesCreation = major > 23 || (major === 23 && minor >= 2) || (major === 22 && minor >= 12)

export const httpChannels = {
  'http.client.request.created': ({ request }: { request: Request }): void => begin(request),
  'net.client.socket': watchAgents,
  'http.client.request.start'({ request }: { request: Request }): void {
    watchAgents()
    begin(request)
  },
  'http.client.response.finish'({ request, response }: { request: Request; response: IncomingMessage }): void {
    begin(request)
    const entry = logged.get(request)
    if (!entry) return
    entry.respond(response.statusCode ?? 0, response.rawHeaders)
    expectRedirect(entry)
  },
  'http.client.request.error'({ request, error }: { request: Request; error: Error }): void {
    begin(request)
    logged.get(request)?.end(errorOf(request, error))
  },
}

/**
 * Older versions of Node announce a request only once it has a connection and all its body. By then, one that
 * waited in an agent's queue may be in another test's async context. So it is taken as it enters the agent.
 */
function watchAgents(): void {
  if (seesCreation || !currentAttempt()) return
  seesCreation = true
  const agent: Agent & { addRequest(request: Request, ...rest: unknown[]): void } = require('node:http').Agent.prototype
  const { addRequest } = agent
  agent.addRequest = function (request, ...rest) {
    begin(request)
    return addRequest.call(this, request, ...rest)
  }
}

/** Its entry is missing if requests are not recorded. */
export function beginOnce(request: Request): { owner: RequestOwner | undefined; entry: LoggedRequest | undefined } {
  begin(request)
  const entry = logged.get(request)
  const current = currentOwner()
  // One that began outside any attempt may get its connection inside one.
  return { entry, owner: entry?.owner ?? (current?.requests ? undefined : current) }
}

function begin(request: Request): void {
  if (logged.has(request)) return
  const entry = request.method === 'CONNECT' ? undefined : beginRequest(currentOwner(), request.method, urlOf(request))
  logged.add(request, entry)
  if (!entry) return
  entry.isMocked = mocking.isActive
  request.on('close', onClose)
}

export function urlOf(request: Request): string {
  const { protocol, host, path } = request
  // A request to a proxy has the whole URL as its path.
  return path.startsWith('http') ? path : `${protocol}//${request.getHeader('host') ?? host}${path}`
}

function onClose(this: Request): void {
  const { res: response } = this
  const entry = logged.get(this) as LoggedRequest
  // No channel reports an upgrade.
  if (response && entry.status === undefined) entry.respond(response.statusCode ?? 0)
  entry.end(response?.complete || entry.status === 101 ? undefined : errorOf(this, { code: 'ECONNRESET' }))
}

/** Node reports ECONNRESET whichever side closed the connection. */
function errorOf({ socket }: Request, error: object): string {
  const code = errorCodeOf(error)
  const byServer = 'syscall' in error || socket?.readableEnded || (socket?.errored && 'syscall' in socket.errored)
  const isOwnError = code === 'failed' || code === 'ERR_CANCELED' || code === 'ECONNABORTED'
  return (code === 'ECONNRESET' && !byServer) || (isOwnError && socket?.destroyed && !byServer) ? ABORTED : code
}
