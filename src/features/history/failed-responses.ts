/** Tracks the failed responses that a test got in failed attempts, and ranks the endpoints that its passing attempts got good ones from. */

import { isFailedResponse, responseText, UNANSWERED, UNFINISHED } from '../../base/model/answers'
import type { AttemptRecord, RequestRecord } from '../../base/model/events'
import { groupBy } from '../../base/values/collections'
import { wasCutShort } from '../requests/attempt-difference'
import { anyPortKey, endpointKey, foldIds } from '../requests/endpoints'
import { type FailedResponse, type FailureDetails, type HistoryTable, LIMITS } from './history-table'

export interface FlakyEndpoint {
  method: string
  /** With `:id` in place of each id. */
  url: string
  /** The failed attempts in which it answered badly. */
  failures: number
  /** Such as `503` and `ECONNRESET`, the most frequent first. */
  answers: string[]
  /** The ids of the tests of those attempts. */
  tests: string[]
}

export function addFailedResponses(
  details: FailureDetails,
  { requests = [], startedAt }: Pick<AttemptRecord, 'requests' | 'startedAt'>,
): void {
  const at = Date.parse(startedAt)
  for (const request of requests.filter((each) => isFailedResponse(each) && !each.disturbance)) {
    const [key, answer] = [endpointKey(request), responseText(request)]
    const others = details.answers ?? []
    const known = others.find((each) => each.answer === answer && endpointKey(each) === key)
    const response: FailedResponse = {
      ...known,
      method: request.method,
      url: foldIds(request.url),
      answer,
      at: known?.at ?? [],
    }
    if (!response.at.includes(at)) response.at = [...response.at, at].slice(-LIMITS.attemptsPerResponse)
    if (request.error === UNANSWERED || request.error === UNFINISHED)
      response.waited = Math.max(response.waited ?? 0, Math.round(request.duration))
    details.answers = [...others.filter((each) => each !== known), response]
    // The oldest goes, and one that is only a suspect goes before one that is confirmed.
    const dropped = Math.max(
      0,
      details.answers.slice(0, -1).findIndex(({ confirmed }) => !confirmed),
    )
    if (details.answers.length > LIMITS.responsesPerTest) details.answers.splice(dropped, 1)
  }
}

/** A test may expect a 404, so a failed response counts only once the test has passed without it. */
export function confirmFailedResponses(details: FailureDetails | undefined, requests: RequestRecord[] = []): void {
  const suspects = details?.answers?.filter(({ confirmed }) => !confirmed) ?? []
  if (suspects.length === 0) return
  const keys = requests.map(endpointKey)
  for (const suspect of suspects) {
    const key = endpointKey(suspect)
    const exact = requests.filter((_, index) => keys[index] === key)
    const same = exact.length > 0 ? exact : requests.filter((each) => anyPortKey(each) === anyPortKey(suspect))
    const good = same.find((request) => !isFailedResponse(request))
    if (!good || same.some((request) => responseText(request) === suspect.answer)) continue
    if (suspect.waited === undefined || !wasCutShort(suspect.waited, good)) suspect.confirmed = true
  }
}

/** Forgets the attempts from before the oldest failed run that the test still has. */
export function dropOldFailedResponses(details: FailureDetails): void {
  const oldest = details.runs?.[0] ?? Infinity
  const answers = details.answers
    ?.map((response) => ({ ...response, at: response.at.filter((at) => at >= oldest) }))
    .filter(({ at }) => at.length > 0)
  details.answers = answers?.length ? answers : undefined
}

/** Worst first. */
export function rankEndpoints(table: HistoryTable): FlakyEndpoint[] {
  const confirmed = [...table.failures].flatMap(([id, { answers = [] }]) =>
    answers.flatMap((response) => (response.confirmed ? { ...response, id } : [])),
  )
  const runOf = (time: number): number | undefined => table.runs.findLast((startedAt) => startedAt <= time)
  // A local service may have another port in each run. Two ports in one run are two services.
  const lists = [...groupBy(confirmed, anyPortKey).values()].flatMap((list) => {
    const ports = [...groupBy(list, endpointKey).values()]
    const runs = ports.flatMap((port) => [...new Set(port.flatMap(({ at }) => at.map(runOf)))])
    return new Set(runs).size < runs.length ? ports : [list]
  })
  const endpoints = lists.map((list): FlakyEndpoint => {
    // A local server may have had another port each time.
    const { method, url } = list.reduce((a, b) => ((b.at.at(-1) ?? 0) > (a.at.at(-1) ?? 0) ? b : a))
    const attempts = new Set(list.flatMap(({ id, at }) => at.map((time) => `${time} ${id}`)))
    const [answers, tests] = [mostFrequentFirst(list, 'answer'), mostFrequentFirst(list, 'id')]
    return { method, url, failures: attempts.size, answers, tests }
  })
  return endpoints.sort((a, b) => b.failures - a.failures || (a.url + a.method < b.url + b.method ? -1 : 1))
}

function mostFrequentFirst(list: (FailedResponse & { id: string })[], field: 'answer' | 'id'): string[] {
  const counts = new Map<string, number>()
  for (const response of list) counts.set(response[field], (counts.get(response[field]) ?? 0) + response.at.length)
  return [...counts].sort((a, b) => b[1] - a[1]).map(([value]) => value)
}
