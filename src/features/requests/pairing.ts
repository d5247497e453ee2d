/** Says which request of one attempt is the same call in another, whatever test data its path holds. */
import type { RequestRecord } from '../../base/model/events'
import { endpointKey, foldIds, withoutLocalPort } from './endpoints'

/** The surest rule comes first. Under each, the first request gets the first one that fits, and so on. */
export function pairRequests(
  ours: readonly RequestRecord[],
  theirs: readonly RequestRecord[],
): Map<RequestRecord, RequestRecord> {
  const keys = new Map([...ours, ...theirs].map((request) => [request, endpointKey(request)]))
  const rules: ((a: RequestRecord, b: RequestRecord) => boolean)[] = [
    (a, b) => a.method === b.method && withoutLocalPort(a.url) === withoutLocalPort(b.url),
    (a, b) => keys.get(a) === keys.get(b),
    haveOneShape,
  ]
  const pairs = new Map<RequestRecord, RequestRecord>()
  const unpaired = [...theirs]
  for (const fits of rules) {
    for (const request of ours) {
      const index = pairs.has(request) ? -1 : unpaired.findIndex((other) => fits(request, other))
      if (index >= 0) pairs.set(request, unpaired.splice(index, 1)[0] as RequestRecord)
    }
  }
  return pairs
}

/** Whether the URLs differ only in segments that may be test data. */
export function haveOneShape(a: RequestRecord, b: RequestRecord): boolean {
  const [ours, theirs] = [a, b].map(({ url }) => withoutLocalPort(url).split('/')) as [string[], string[]]
  if (a.method !== b.method || ours.length !== theirs.length) return false
  return ours.every((segment, index) => {
    const other = theirs[index] as string
    // The first three make up the origin.
    if (segment === other || index < 3) return segment === other
    const followsCollection = index > 3 && /[^s]s$/.test(ours[index - 1] as string)
    return followsCollection || looksLikeData(segment, other)
  })
}

/** One is an id, both have a digit, or they start alike, as `user-abc` and `user-xyz` do. */
function looksLikeData(a: string, b: string): boolean {
  const isId = (segment: string): boolean => foldIds(`/${segment}`).startsWith('/:id')
  const prefix = /^[a-z]+[_-]/i.exec(a)?.[0]
  const isNumbered = [a, b].every((segment) => /\d/.test(segment) && !/^v\d/.test(segment))
  return isId(a) || isId(b) || isNumbered || (prefix !== undefined && b.startsWith(prefix) && a.length === b.length)
}
