/** Finds the attempt that a new request belongs to. */
import { type AsyncContext, attemptStorageSlot } from '../../base/globals/current-attempt'
import type { LoggedRequest, RequestOwner } from './request-log'

/** Kept, since `currentAttempt` would look it up by name for every request. */
const slot = attemptStorageSlot()
let redirected: RequestOwner | undefined

/** A library may put a `requestOwner` of its own in the attempt's place. */
export function currentOwner(): RequestOwner | undefined {
  const store: (AsyncContext & { requestOwner?: RequestOwner }) | undefined = slot.storage?.getStore()
  return redirected ?? store?.requestOwner ?? store?.attempt
}

/**
 * Call it just before a client handles a response. A client may follow a redirect at once, inside a callback of the
 * connection, whose async context is that of whichever test opened it.
 */
export function expectRedirect({ status = 0, owner }: LoggedRequest): void {
  if (status < 300 || status >= 400) return
  redirected = owner
  void Promise.resolve().then(() => {
    redirected = undefined
  })
}
