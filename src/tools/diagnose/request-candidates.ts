/** Reads from recorded attempts which requests are worth disturbing, and in which order. */
import { isFailedResponse, responseText, UNANSWERED, UNFINISHED, wasGivenUp } from '../../base/model/answers'
import type { AttemptRecord, RequestRecord, StepRecord } from '../../base/model/events'
import { endpointKey, foldIds } from '../../features/requests/endpoints'
import { pairRequests } from '../../features/requests/pairing'
import { matchPath, pathOf } from '../../features/requests/path-pattern'

export interface Candidate {
  /** The start of a disturbance: `GET /api/search#2`. */
  target: string
  /** The same request in a passing attempt, if that made it. */
  usual: RequestRecord | undefined
}

export interface LateCandidate extends Candidate {
  /** How much longer it took in the failed attempt. */
  recordedDelay?: number
}

export interface AnswerCandidate extends Candidate {
  action: string
  /** A busy or restarting server gives such an answer. Others are more often the work of another test. */
  isTransient: boolean
}

/** A request was late if it took this much longer, and this many times as long. */
const LATE = { byMs: 20, factor: 1.3 }
/** Further requests to one endpoint, as in polling, are tried last. */
const FIRST_OF_ENDPOINT = 3

export const startOf = ({ startedAt }: Pick<RequestRecord, 'startedAt'>): number => Date.parse(startedAt)
export const endOf = (request: RequestRecord): number => startOf(request) + request.duration

export function allSteps(steps: readonly StepRecord[]): StepRecord[] {
  return steps.flatMap((step) => [step, ...allSteps(step.steps)])
}

export function isOpenAt(request: RequestRecord, time: number | undefined): boolean {
  // One that never ended is timed to the attempt's end, which may round to the millisecond of the failure.
  const neverEnded = request.error === UNANSWERED || request.error === UNFINISHED
  return time !== undefined && time >= startOf(request) && (neverEnded || time < endOf(request))
}

/** The other requests that began while it was open. */
export function begunDuring(request: RequestRecord, { requests = [] }: AttemptRecord): RequestRecord[] {
  return requests.slice(requests.indexOf(request) + 1).filter((other) => isOpenAt(request, startOf(other)))
}

/** The bad answers that the failed attempt got and the passing one did not, as the actions that bring them about. */
export function recordedAnswers(failed: AttemptRecord, passed: AttemptRecord): AnswerCandidate[] {
  const bad = pairedBeforeFailure(failed, passed).filter(({ request, usual }) => {
    const isBad = isFailedResponse(request) && !wasGivenUp(request)
    return isBad && (!usual || responseText(usual) !== responseText(request))
  })
  return bad.flatMap(({ request: { status = 0, error }, target, usual }) => {
    const whole = target.replace(/#\d+$/, '')
    // A client that tries again fails only if each of its tries does.
    const isRepeated = bad.filter((other) => other.target.startsWith(`${whole}#`)).length > 1
    // The code of an error does not say whether the server got the request.
    const actions = error ? ['reset', 'lose-response'] : [`status ${status}`]
    const isTransient = Boolean(error) || status >= 500 || status === 408 || status === 429
    return (isRepeated ? [whole, target] : [target]).flatMap((each) =>
      actions.map((action) => ({ target: each, usual, action, isTransient })),
    )
  })
}

/** The requests that took longer in the failed attempt. Those that it did not wait for come first, then the latest. */
export function recordedDelays(failed: AttemptRecord, passed: AttemptRecord): LateCandidate[] {
  return pairedBeforeFailure(failed, passed)
    .flatMap(({ request, target, usual }) => {
      const recordedDelay = request.duration - (usual?.duration ?? 0)
      const wasOpen = wasGivenUp(request) && !(usual && wasGivenUp(usual))
      const isLate = recordedDelay >= LATE.byMs && request.duration >= LATE.factor * (usual?.duration ?? 0)
      return wasOpen || isLate ? { target, usual, recordedDelay: Math.max(recordedDelay, LATE.byMs), wasOpen } : []
    })
    .sort((a, b) => Number(b.wasOpen) - Number(a.wasOpen) || b.recordedDelay - a.recordedDelay)
}

/** Every request of a passing attempt, likeliest race first. A second attempt shows which segments are test data. */
export function raceCandidates(passed: AttemptRecord, again: AttemptRecord | undefined): LateCandidate[] {
  const steps = allSteps(passed.steps)
  const all = withTargets(passed, again).filter(({ request }) => !request.inTeardown)
  const keys = all.map(({ request }) => endpointKey(request))
  const rankOf = (request: RequestRecord, index: number): number => {
    if (keys.slice(0, index).filter((key) => key === keys[index]).length >= FIRST_OF_ENDPOINT) return 4
    if (request.error === UNANSWERED || steps.some(({ at }) => isOpenAt(request, at))) return 0
    const overlaps = (other: RequestRecord): boolean =>
      other !== request && !other.resource && (isOpenAt(request, startOf(other)) || isOpenAt(other, startOf(request)))
    if (!request.resource && passed.requests?.some(overlaps)) return 1
    return request.resource ? 3 : 2
  }
  return all
    .map(({ request, target }, index) => ({ target, usual: request, rank: rankOf(request, index), index }))
    .sort((a, b) => a.rank - b.rank || b.index - a.index)
}

interface Targeted extends Candidate {
  request: RequestRecord
}

function pairedBeforeFailure(failed: AttemptRecord, passed: AttemptRecord): Targeted[] {
  const { failedAt = Infinity } = failed
  // One that the test disturbs itself is so in every attempt.
  return withTargets(failed, passed).filter(({ request, usual }) => startOf(request) <= failedAt && !usual?.disturbance)
}

function withTargets({ requests = [] }: AttemptRecord, other: AttemptRecord | undefined): Targeted[] {
  const others = other?.requests ?? []
  const pairs = pairRequests(requests, others)
  return requests.map((request) => {
    const usual = pairs.get(request)
    const path = patternOf(request, usual)
    const fits = ({ method, url }: RequestRecord): boolean =>
      method === request.method && matchPath(path, pathOf(url)) !== undefined
    const alike = requests.filter(fits)
    const nth = alike.length > 1 || others.filter(fits).length > 1 ? `#${alike.indexOf(request) + 1}` : ''
    return { request, usual, target: `${request.method} ${path}${nth}` }
  })
}

/** The path, with `:id` for each segment that another run may not have. */
function patternOf(request: RequestRecord, twin: RequestRecord | undefined): string {
  const other = pathOf(twin?.url ?? foldIds(request.url)).split('/')
  const segments = pathOf(request.url).split('/')
  // A secret is masked, and a long URL is cut.
  const isKnown = (segment: string, index: number): boolean => segment === other[index] && !/\s/.test(segment)
  return segments.map((each, index) => (each.endsWith('…') ? '*' : isKnown(each, index) ? each : ':id')).join('/')
}
