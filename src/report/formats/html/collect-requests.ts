/** Turns an attempt's requests, and the difference between two attempts, into the data of the page. */
import { answerText, isBadAnswer } from '../../../base/model/answers'
import { describeDifference, differenceBetween } from '../../../base/model/attempt-difference'
import type { AttemptRecord } from '../../../base/model/events'
import type { TestRecord } from '../../../base/model/run-record'
import { oneLine } from '../../../base/values/plain-text'
import { comparedAttempts } from '../../text/requests'
import type { PageComparedAttempt, PageComparison, PageRequest } from './page-data'

export function pageRequests({ requests, startedAt }: AttemptRecord): PageRequest[] | undefined {
  return requests?.map((request) => ({
    method: oneLine(request.method),
    url: oneLine(request.url),
    answer: oneLine(answerText(request)),
    isBad: isBadAnswer(request) || undefined,
    start: Math.max(0, Date.parse(request.startedAt) - Date.parse(startedAt)),
    duration: request.duration,
  }))
}

export function pageComparison(test: TestRecord): PageComparison | undefined {
  const compared = comparedAttempts(test)
  if (!compared) return undefined
  const difference = differenceBetween(compared.failed, compared.passed)
  const side = (name: 'failed' | 'passed'): PageComparedAttempt => {
    const { attempt, requests = [] } = compared[name]
    return { attempt, marked: requests.indexOf(Reflect.get(difference.request ?? {}, name)) }
  }
  return { sentences: describeDifference(difference).map(oneLine), sides: [side('failed'), side('passed')] }
}
