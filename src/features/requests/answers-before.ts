/** Finds the answers that may have made an attempt fail. */
import { isMadeUp } from '../../base/model/answers'
import type { LoggedRequest, RequestOwner } from './request-log'

/** In the order of the answers. Images and styles are left out, since they are seen only while a rule is on. */
export function answeredBefore({ requests }: RequestOwner, time: number): LoggedRequest[] {
  return (requests?.all() ?? [])
    .filter(({ answeredAt, resource = 'script' }) => answeredAt <= time && resource === 'script')
    .sort((a, b) => a.answeredAt - b.answeredAt)
}

/** A server refused it for coming too often. What a mock or a disturbance answers asks for no pause. */
export function isRateLimited(request: LoggedRequest): boolean {
  const { status, retryAfter, isMocked } = request
  return (status === 429 || (status === 503 && retryAfter !== undefined)) && !isMocked && !isMadeUp(request)
}
