/** Holds the HTTP requests of one attempt, within a limit. Every kind of client reports to it. */

import { realTime } from '../../base/globals/real-time'
import { ABORTED, isFailedResponse, UNANSWERED, UNFINISHED, wasGivenUp } from '../../base/model/answers'
import type { AttemptRecord, Phase, RequestRecord } from '../../base/model/events'
import { detach } from '../../base/values/detach'
import type { Mask } from '../../base/values/mask'
import { shorten } from '../../base/values/plain-text'
import { TEARDOWN_PHASES } from '../../core/attempt/attempt'
import type { RequestRule, Treatment } from './layer/treatment'

/** Set for an experiment, which needs every request and script on record, whatever the config says. */
export const RECORD_ALL_VARIABLE = 'STAF_RECORD_ALL'

export const MAX_REQUESTS = 100
const SLOWEST_KEPT = 10
const MAX_RESOURCES = 20
const LATE_SCRIPT_MS = 250
const MAX_URL_LENGTH = 300
/** Requests gather up to this number before some are dropped, so that a request seldom pays for that. */
const DROP_AT = 5 * MAX_REQUESTS

/** The part of an attempt that its log uses. */
export interface RequestOwner {
  readonly ended: boolean
  /** The error that stopped it, such as its timeout. */
  readonly abortedBy: Error | undefined
  /** Missing unless its requests are recorded. */
  requests?: RequestLog
  /** Missing until a feature adds one. */
  requestRules?: readonly RequestRule[]
  readonly stage: { phase: Phase }
}

/** Gives nothing if no running attempt wants the request. The URL is cleaned later, and only if it is kept. */
export function beginRequest(
  owner: RequestOwner | undefined,
  method: string,
  url: string,
  resource?: string,
): LoggedRequest | undefined {
  if (!owner?.requests || owner.ended) return undefined
  return owner.requests.add(new LoggedRequest(owner, method, url, resource))
}

/** A code, never a message, which could hold a query or a body. */
export function errorCodeOf(thrown: unknown): string {
  const { name, code, cause } = Object(thrown)
  if (name === 'AbortError' || name === 'TimeoutError' || code === 'UND_ERR_ABORTED') return ABORTED
  if (typeof code === 'string' && /^\w{1,60}$/.test(code)) return code
  return typeof cause?.code === 'string' ? errorCodeOf({ code: cause.code }) : 'failed'
}

export class LoggedRequest {
  startedAt = realTime().now()
  /** When its response began, or it ended with none. */
  answeredAt = Infinity
  status: number | undefined = undefined
  error: string | undefined = undefined
  /** Until its response began, and then until that ended. */
  duration = 0
  isOpen = true
  disturbance: string | undefined = undefined
  retryAfter: string | undefined = undefined
  /** `intercept` answers it. */
  isMocked = false
  onAnswer: (() => void) | undefined = undefined
  readonly inTeardown: boolean

  constructor(
    readonly owner: RequestOwner,
    readonly method: string,
    readonly url: string,
    /** The type of a file that a page loads. */
    readonly resource?: string,
  ) {
    this.inTeardown = TEARDOWN_PHASES.has(owner.stage.phase)
  }

  follow({ disturbance, hold, onAnswer }: Treatment = {}): void {
    Object.assign(this, { disturbance, onAnswer })
    // The time for which staf held it says nothing of the server.
    void hold?.then(() => {
      if (this.answeredAt === Infinity) this.startedAt = realTime().now()
    })
  }

  /** `headers` is an object, or a list of names and values in turn. */
  respond(status: number, headers?: unknown): void {
    if (!this.isOpen) return
    this.status = status
    if (status === 429 || status === 503) this.retryAfter = retryAfterIn(headers)
    this.advance()
  }

  /** Only the first call counts. */
  end(error?: string): void {
    if (!this.isOpen) return
    this.isOpen = false
    this.advance()
    this.error = error === ABORTED ? this.errorIfGivenUp(ABORTED) : error
  }

  /** A client may drop a body that it does not want, so that is an error only if the attempt was stopped. */
  errorIfGivenUp(withoutResponse: string): string | undefined {
    if (this.owner.abortedBy) return this.status === undefined ? UNANSWERED : UNFINISHED
    if (this.status !== undefined) return undefined
    // A teardown closes the page or the client, which gives up what the test had left pending.
    return !this.inTeardown && TEARDOWN_PHASES.has(this.owner.stage.phase) ? UNANSWERED : withoutResponse
  }

  private advance(): void {
    const now = realTime().now()
    this.duration = now - this.startedAt
    if (this.answeredAt < Infinity) return
    this.answeredAt = now
    this.onAnswer?.()
  }
}

function retryAfterIn(headers: unknown): string | undefined {
  const list: unknown[] = Array.isArray(headers) ? headers : Object.entries(Object(headers)).flat()
  const at = list.findIndex((name, index) => index % 2 === 0 && String(name).toLowerCase() === 'retry-after')
  return at < 0 ? undefined : String(list[at + 1]).trim()
}

type Seen = Omit<LoggedRequest, 'owner' | 'follow' | 'respond' | 'end' | 'errorIfGivenUp'>

export class RequestLog {
  private requests: LoggedRequest[] = []
  private total = 0
  private dropAt = DROP_AT

  /** Apart, so that a page's many scripts never crowd out its calls. */
  private readonly resources: LoggedRequest[] = []

  constructor(private readonly keepsEveryScript = false) {}

  /** Those that have not been dropped. */
  all(): LoggedRequest[] {
    return this.requests.concat(this.resources)
  }

  add(request: LoggedRequest): LoggedRequest {
    if (request.resource) {
      this.resources.push(request)
      return request
    }
    this.total++
    if (this.requests.push(request) >= this.dropAt) {
      const kept = new Set(worthKeeping(this.requests.filter(({ isOpen }) => !isOpen)))
      // An open one may yet fail.
      this.requests = this.requests.filter((each) => each.isOpen || kept.has(each))
      this.dropAt = 2 * this.requests.length + DROP_AT
    }
    return request
  }

  /** As they stand now. */
  records(mask: Mask): Pick<AttemptRecord, 'requests' | 'requestsLeftOut'> {
    if (this.total === 0 && this.resources.length === 0) return {}
    const now = realTime().now()
    const asItStands = (request: LoggedRequest): Seen => {
      const error = request.isOpen && request.errorIfGivenUp(UNANSWERED)
      return error ? { ...request, error, duration: now - request.startedAt } : request
    }
    const calls = worthKeeping(this.requests.map(asItStands))
    const notable = this.resources.map(asItStands).filter((each) => this.isNotable(each))
    const kept = [...calls, ...worthKeeping(notable, MAX_RESOURCES)].sort((a, b) => a.startedAt - b.startedAt)
    const requests = kept.map((request) => toRecord(request, mask))
    if (this.total > calls.length) return { requests, requestsLeftOut: this.total - calls.length }
    return requests.length > 0 ? { requests } : {}
  }

  private isNotable(request: Seen): boolean {
    if (request.disturbance || request.resource !== 'script') return Boolean(request.disturbance)
    const hasFailed = isFailedResponse(request) && !wasGivenUp(request)
    return hasFailed || request.duration > LATE_SCRIPT_MS || this.keepsEveryScript
  }
}

/** Failures first, then disturbed ones, then the slowest, then the first and the last. They keep their order. */
function worthKeeping(requests: Seen[], limit = MAX_REQUESTS): Seen[] {
  if (requests.length <= limit) return requests
  const kept = new Set<Seen>()
  const keepBothEnds = (list: Seen[]): void => {
    for (let index = 0; index < list.length && kept.size < limit; index++)
      kept.add(list.at(index % 2 === 0 ? index / 2 : -(index + 1) / 2) as Seen)
  }
  keepBothEnds(requests.filter(isFailedResponse))
  keepBothEnds(requests.filter(({ disturbance }) => disturbance))
  const good = requests.filter((request) => !isFailedResponse(request))
  keepBothEnds(good.toSorted((a, b) => b.duration - a.duration).slice(0, Math.min(SLOWEST_KEPT, limit - kept.size)))
  keepBothEnds(good)
  return requests.filter((request) => kept.has(request))
}

export function toRecord(request: Seen, mask: Mask): RequestRecord {
  const { method, url, status, error, startedAt, duration, disturbance, resource, inTeardown, retryAfter } = request
  // Masked before any cut, since half a secret is not recognised.
  const record = { method, url: cleanUrl(mask(url)) } as RequestRecord
  if (status !== undefined) record.status = status
  if (error !== undefined) record.error = error
  record.startedAt = realTime().iso(startedAt)
  record.duration = Math.round(duration * 100) / 100
  if (disturbance) record.disturbance = mask(disturbance)
  if (retryAfter !== undefined) record.retryAfter = mask(retryAfter).slice(0, MAX_URL_LENGTH)
  if (resource) record.resource = resource
  if (inTeardown) record.inTeardown = true
  return record
}

function cleanUrl(url: string): string {
  // A session id may follow a semicolon.
  const clean = url
    .replace(/[?#].*/s, '')
    .replace(/^([^/]*\/\/)[^/]*@/, '$1')
    .replace(/;[^/]*=[^/]*/g, '')
  return shorten(detach(clean), MAX_URL_LENGTH)
}
