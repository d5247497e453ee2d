/** Asks an attempt's rules about a request. Every kind of client does that here. */
import type { RequestOwner } from '../request-log'
import type { OutgoingRequest, Treatment } from './treatment'

export type { OutgoingRequest, RequestRule, Treatment } from './treatment'

/** They are called when an attempt gets its first rule. */
export const firstRuleListeners = new Set<(owner: RequestOwner) => void>()

/** Nothing if the request is to be left alone. */
export function treatmentOf(owner: RequestOwner | undefined, request: OutgoingRequest): Treatment | undefined {
  if (!owner?.requestRules || owner.ended) return undefined
  const all = owner.requestRules.flatMap((rule) => rule(request) ?? [])
  if (all.length < 2) return all[0]
  const holds = all.flatMap(({ hold }) => hold ?? [])
  return Object.assign({}, ...all, holds.length > 1 && { hold: Promise.all(holds) }, {
    headers: Object.assign({}, ...all.map(({ headers }) => headers)),
  })
}

/** What a client gets when the server's side resets the connection. */
export function connectionReset(): Error {
  return Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET', syscall: 'read' })
}

export const MADE_UP_TEXT = 'from a disturbance'

/** The answer for a `fault` that is a status. Its body is JSON, as that of most services' errors is. */
export function madeUpAnswer(status: number, method: string): { headers: Record<string, string>; body: string } {
  if (method === 'HEAD' || [204, 205, 304].includes(status)) return { headers: {}, body: '' }
  const message = `status ${status}, ${MADE_UP_TEXT}`
  const body = JSON.stringify({ error: message, message })
  return { headers: { 'content-type': 'application/json', 'content-length': String(body.length) }, body }
}

/** True while `intercept` makes a request of node:http that it will answer itself. */
export const mocking = { isActive: false }
