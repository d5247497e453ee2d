/** Finds the answer that explains a failed check. It runs beside the attempt, where the order of events is known. */
import { isFailedResponse } from '../../base/model/answers'
import type { Mask } from '../../base/values/mask'
import type { AttemptPart } from '../../core/attempt/runner'
import { answeredBefore } from '../requests/answers-before'
import { endpointKey } from '../requests/endpoints'
import { type LoggedRequest, toRecord } from '../requests/request-log'

/** What fetch and the browsers call the faults that node:http gives these codes. */
const SAME_FAULT: Record<string, string[]> = {
  ECONNRESET: [
    'UND_ERR_SOCKET',
    'net::ERR_CONNECTION_RESET',
    'net::ERR_CONNECTION_CLOSED',
    'net::ERR_EMPTY_RESPONSE',
    'NS_ERROR_NET_RESET',
  ],
  ECONNREFUSED: ['net::ERR_CONNECTION_REFUSED', 'NS_ERROR_CONNECTION_REFUSED'],
  ETIMEDOUT: ['UND_ERR_CONNECT_TIMEOUT', 'net::ERR_CONNECTION_TIMED_OUT', 'net::ERR_TIMED_OUT', 'NS_ERROR_NET_TIMEOUT'],
  ENOTFOUND: ['net::ERR_NAME_NOT_RESOLVED', 'NS_ERROR_UNKNOWN_HOST'],
}

export function reclassify(brokenOn: readonly (number | string)[], mask: Mask): AttemptPart {
  const listed = new Set<unknown>(brokenOn.flatMap((each) => [each, ...(SAME_FAULT[each] ?? [])]))
  return {
    end(attempt, ended) {
      if (ended.result.status !== 'failed') return
      const { failedAt = Infinity } = attempt
      const answered = answeredBefore(attempt, failedAt)
      const isListed = ({ status, error, startedAt, duration }: LoggedRequest): boolean =>
        // A body may break off after the failure, as when a cleanup stops the server.
        listed.has(status) || (listed.has(error) && (status === undefined || startedAt + duration <= failedAt))
      const good = answered.filter((request) => !isFailedResponse(request))
      // One that was already under way is no second try.
      const wasMadeGood = (bad: LoggedRequest): boolean =>
        good.some((later) => later.startedAt >= bad.answeredAt && endpointOf(later) === endpointOf(bad))
      const cause = answered.findLast((request) => isListed(request) && !wasMadeGood(request))
      if (!cause) return
      const change = { status: 'broken', brokenBy: toRecord(cause, mask) } as const
      Object.assign(ended.record, change)
      ended.result = Object.freeze({ ...ended.result, ...change })
    },
  }
}

function endpointOf({ method, url }: LoggedRequest): string {
  return endpointKey({ method, url: url.replace(/[?#].*/s, '') })
}
