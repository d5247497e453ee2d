/** What the request layer may do to a request. */

/** A request that is about to be sent. Each hop of a redirect is one. */
export interface OutgoingRequest {
  method: string
  url: string
  /** `intercept` will answer it, so it reaches no server. */
  isMocked?: boolean
}

export interface Treatment {
  /** Names are in lower case. A header that the request has already is left as it is. */
  headers?: Record<string, string>
  /** The request waits for this before it takes a connection. It must not reject. */
  hold?: Promise<unknown>
  /** Called when the response begins, or the request ends with none. Only recorded requests call it. */
  onAnswer?(): void
  /** The request is under way for this long, so its client's timeouts run. */
  delay?(): Promise<unknown>
  /** Called when the response begins, which then waits for it. */
  delayResponse?(): Promise<unknown>
  /** A status or `reset` takes the server's place. Under `lose-response`, the server does get the request. */
  fault?: number | 'reset' | 'lose-response'
  /** The mark in the request's record. */
  disturbance?: string
}

/** It is called once for each request of its attempt, in the order in which they begin. */
export type RequestRule = (request: OutgoingRequest) => Treatment | undefined
