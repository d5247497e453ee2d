/** Finds what differed between a failed and a passing attempt of one test. */

import { isFailedResponse, responseText, UNANSWERED, UNFINISHED, wasGivenUp } from '../../base/model/answers'
import type { AttemptRecord, RequestRecord, StepRecord } from '../../base/model/events'
import { formatDuration } from '../../base/values/duration'
import { anyPortKey, endpointKey } from './endpoints'
import { haveOneShape, pairRequests } from './pairing'

export type ComparedAttempt = Pick<AttemptRecord, 'steps' | 'requests' | 'requestsLeftOut'>

export type RequestDifference =
  /** One endpoint gave another answer, or gave the same answer much later. */
  | { kind: 'answer' | 'slow'; failed: RequestRecord; passed: RequestRecord }
  | { kind: 'onlyFailed'; failed: RequestRecord }
  | { kind: 'onlyPassed'; passed: RequestRecord }

export interface StepDifference {
  /** `status`: it failed in one attempt and passed in the other. */
  kind: 'status' | 'onlyFailed' | 'onlyPassed'
  /** From the outermost step. */
  titles: string[]
}

/** Empty if the records show no difference. */
export interface AttemptDifference {
  request?: RequestDifference
  step?: StepDifference
}

/** A request is much slower if it took this many times as long, and this much longer. */
const SLOW_FACTOR = 3
const SLOW_MARGIN_MS = 200
/** Two equal requests may differ by this much. */
const JITTER_MS = 50

export function differenceBetween(failed: ComparedAttempt, passed: ComparedAttempt): AttemptDifference {
  const request = requestDifference(failed, passed)
  const step = stepDifference(failed.steps, passed.steps)
  return { ...(request && { request }), ...(step && { step }) }
}

/** One sentence for each difference. They hold the users' text as it is. */
export function describeDifference({ request, step }: AttemptDifference): string[] {
  return [...(request ? [describeRequest(request)] : []), ...(step ? [describeStep(step)] : [])]
}

function describeRequest(difference: RequestDifference): string {
  const { method, url } = difference.kind === 'onlyPassed' ? difference.passed : difference.failed
  const name = `${method} ${url}`
  const twin = 'passed' in difference ? difference.passed : difference.failed
  // Its shape is the only sign that it is the same call, so the reader gets to see it.
  const passing = `the passing one${anyPortKey(twin) === anyPortKey({ method, url }) ? '' : `, for ${twin.url}`}`
  switch (difference.kind) {
    case 'answer':
      return `${name}: ${responseText(difference.failed)} in the failed attempt, ${responseText(difference.passed)} in ${passing}.`
    case 'slow':
      return `${name} took ${formatDuration(difference.failed.duration)} in the failed attempt, ${formatDuration(difference.passed.duration)} in ${passing}.`
    case 'onlyFailed':
      return `${name}: ${responseText(difference.failed)} in the failed attempt, not requested in the passing one.`
    case 'onlyPassed':
      return `${name}: not requested in the failed attempt, ${responseText(difference.passed)} in the passing one.`
  }
}

function describeStep({ kind, titles }: StepDifference): string {
  const name = `Step "${titles.join(' > ')}"`
  if (kind === 'status') return `${name} failed, and passed in the other attempt.`
  return `${name} ran only in the ${kind === 'onlyFailed' ? 'failed' : 'passing'} attempt.`
}

/** A browser's cache turns 200 into 304, which explains no failure. */
function comparableAnswer(request: RequestRecord): string {
  return request.status === 304 && request.error === undefined ? '200' : responseText(request)
}

/** Whether an attempt ended before a request had had the time that a good answer takes. */
export function wasCutShort(waited: number, good?: RequestRecord): boolean {
  return waited < (good?.duration ?? 0) + JITTER_MS
}

function wasJustBegun({ error, duration }: RequestRecord, good?: RequestRecord): boolean {
  return (error === UNANSWERED || error === UNFINISHED) && wasCutShort(duration, good)
}

type Change = Extract<RequestDifference, { failed: RequestRecord }>

/**
 * Requests are compared within an endpoint, since parallel ones begin in any order.
 * A changed answer says most. A request that only one attempt made is often just the result of stopping early.
 */
function requestDifference(failed: ComparedAttempt, passed: ComparedAttempt): RequestDifference | undefined {
  const pairs = pairRequests(failed.requests ?? [], passed.requests ?? [])
  const keyed = ({ requests = [] }: ComparedAttempt) =>
    requests.map((request) => ({
      request,
      key: endpointKey(pairs.get(request) ?? request),
      answer: comparableAnswer(request),
    }))
  // A script that is neither late nor failing leaves no record.
  const isMissingFrom = (other: ComparedAttempt, request: RequestRecord): boolean =>
    !other.requestsLeftOut && !request.resource && !other.requests?.some((each) => haveOneShape(each, request))
  const [ours, theirs] = [keyed(failed), keyed(passed)]
  const unpaired = new Set(theirs)
  const onEndpoint = (key: string) => theirs.filter((other) => other.key === key)
  const changed = ours.filter(({ request, key, answer }) => {
    // A 404 that the test expects after a deletion does not excuse one before it.
    const reached = isFailedResponse(request) ? ours.filter((each) => each.key === key).length : Infinity
    const twin = onEndpoint(key).find((other, at) => at < reached && unpaired.has(other) && other.answer === answer)
    return !twin || !unpaired.delete(twin)
  })

  const changes = changed.flatMap(({ request, key, answer }): Change[] => {
    const others = onEndpoint(key)
    if (!isFailedResponse(request) && (failed.requestsLeftOut || passed.requestsLeftOut)) return []
    if (others.length === 0) {
      const isTelling = isFailedResponse(request) && isMissingFrom(passed, request) && !wasJustBegun(request)
      return isTelling ? [{ kind: 'onlyFailed', failed: request }] : []
    }
    const isNewAnswer = others.every((other) => other.answer !== answer)
    const other = (others.find((each) => unpaired.has(each)) ?? (isNewAnswer ? others[0] : undefined))?.request
    if (!other || (wasGivenUp(other) && !isFailedResponse(request)) || wasJustBegun(request, other)) return []
    return [{ kind: 'answer', failed: request, passed: other }]
  })
  const change = changes.find((each) => !wasGivenUp(each.failed)) ?? changes[0]
  if (change) return change
  const delays = ours.flatMap(({ request, key }) => {
    const slowest = onEndpoint(key).sort((a, b) => b.request.duration - a.request.duration)[0]?.request
    const delay =
      slowest && request.duration >= SLOW_FACTOR * slowest.duration ? request.duration - slowest.duration : 0
    return slowest && delay >= SLOW_MARGIN_MS ? [{ request, slowest, delay }] : []
  })
  // Not the first, since the first request of a process is always slow.
  const [longest] = delays.sort((a, b) => b.delay - a.delay)
  if (longest) return { kind: 'slow', failed: longest.request, passed: longest.slowest }
  const extra = changed.find(({ request }) => isMissingFrom(passed, request))
  if (extra) return { kind: 'onlyFailed', failed: extra.request }
  const missing = theirs.find(({ request }) => isMissingFrom(failed, request))
  return missing ? { kind: 'onlyPassed', passed: missing.request } : undefined
}

interface FlatStep {
  titles: string[]
  /** The titles without the ids and numbers in them. */
  key: string
  failed: boolean
}

/** In the order in which they ended, so an inner step comes before the step that it failed. */
function flatten(steps: readonly StepRecord[], outer: string[] = []): FlatStep[] {
  return steps.flatMap((step) => {
    const titles = [...outer, step.title]
    const key = titles.join('\n').replace(/[\w-]+/g, (word) => (/\d/.test(word) ? '#' : word))
    return [...flatten(step.steps, titles), { titles, key, failed: step.status === 'failed' }]
  })
}

function stepDifference(failed: readonly StepRecord[], passed: readonly StepRecord[]): StepDifference | undefined {
  const [ours, theirs] = [flatten(failed), flatten(passed)]
  const keysOf = (steps: FlatStep[]): Set<string> => new Set(steps.map(({ key }) => key))
  const [ourKeys, theirKeys] = [keysOf(ours), keysOf(theirs)]
  const caught = keysOf(theirs.filter((step) => step.failed))
  const failure = ours.find((step) => step.failed && !caught.has(step.key))
  if (failure) return { kind: theirKeys.has(failure.key) ? 'status' : 'onlyFailed', titles: failure.titles }
  const extra = ours.find(({ key }) => !theirKeys.has(key))
  if (extra) return { kind: 'onlyFailed', titles: extra.titles }
  const missing = theirs.find(({ key }) => !ourKeys.has(key))
  return missing && { kind: 'onlyPassed', titles: missing.titles }
}
