/** Chooses what a report says of a test's requests, and of how its attempts differed. */

import { isFailedResponse, ranOutOfTime } from '../../base/model/answers'
import type { AttemptRecord } from '../../base/model/events'
import type { TestRecord } from '../../base/model/run-record'
import { groupBy } from '../../base/values/collections'
import { formatDuration } from '../../base/values/duration'
import { oneLine } from '../../base/values/plain-text'
import { describeDifference, differenceBetween } from '../../features/requests/attempt-difference'
import { failedAttempt } from './causes'
import { requestText } from './error-text'

const MAX_FAILED_LINES = 5
const MAX_SLOWEST_LINES = 3

type Attempts = Pick<TestRecord, 'attempts' | 'outcome'>

/** A flaky test's last failed attempt and its passing one. */
export function comparedAttempts(test: Attempts): { failed: AttemptRecord; passed: AttemptRecord } | undefined {
  if (test.outcome !== 'flaky') return undefined
  const [failed, passed] = [failedAttempt(test), test.attempts.findLast(({ status }) => status === 'passed')]
  return failed && passed && { failed, passed }
}

/** Empty unless the test is flaky and its attempts show a difference. */
export function differenceLines(test: Attempts): string[] {
  const compared = comparedAttempts(test)
  return compared ? describeDifference(differenceBetween(compared.failed, compared.passed)).map(oneLine) : []
}

/** Equal requests share a line. Past the limit, the first and the last ones stay. */
export function failedRequestLines({ requests = [] }: AttemptRecord): string[] {
  const alike = groupBy(
    requests.filter((request) => isFailedResponse(request) && !request.disturbance),
    requestText,
  )
  const lines = [...alike].map(([name, list]) => {
    const longest = formatDuration(Math.max(...list.map(({ duration }) => duration)))
    return `${name} (${list.length > 1 ? `${list.length} times, up to ${longest}` : longest})`
  })
  const hidden = lines.length - MAX_FAILED_LINES
  return hidden > 1 ? lines.toSpliced(Math.floor(MAX_FAILED_LINES / 2), hidden, `… ${hidden} more`) : lines
}

export function disturbedRequestLines({ requests = [] }: AttemptRecord): string[] {
  const lines = requests
    .filter(({ disturbance }) => disturbance)
    .map((each) => `${requestText(each)} (${formatDuration(each.duration)}), by ${oneLine(each.disturbance ?? '')}`)
  const hidden = lines.length - MAX_FAILED_LINES
  return hidden > 1 ? [...lines.slice(0, MAX_FAILED_LINES), `… ${hidden} more`] : lines
}

/** Of those that did not fail. They can explain only a timeout, and only if they came before it. */
export function slowestRequestLines({ requests = [], errors: [error], failedAt = Infinity }: AttemptRecord): string[] {
  if (!ranOutOfTime(error)) return []
  return requests
    .filter((request) => !isFailedResponse(request) && Date.parse(request.startedAt) <= failedAt)
    .filter(({ inTeardown }) => !inTeardown || error?.phase !== 'body')
    .sort((a, b) => b.duration - a.duration)
    .slice(0, MAX_SLOWEST_LINES)
    .map((request) => `${requestText(request)} (${formatDuration(request.duration)})`)
}
