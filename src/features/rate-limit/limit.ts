/** Reads `rateLimit` once all layers of the config are merged, since one layer may give only a part of it. */
import type { ResolvedConfig } from '../../../config/resolve'
import { UsageError } from '../../base/errors/usage-error'
import { toMilliseconds } from '../../base/values/duration'

export interface Limit {
  rate: { requests: number; per: number } | undefined
  maxPause: number
  covers(url: string): boolean
}

export function readLimit({ settings, name }: ResolvedConfig): Limit {
  const { requests, per, origins, maxPause = '2m' } = typeof settings.rateLimit === 'object' ? settings.rateLimit : {}
  if ((requests === undefined) !== (per === undefined))
    throw new UsageError(`${name}: rateLimit needs both requests and per, as in { requests: 8, per: '1s' }.`)
  const listed = origins && new Set(origins.map((origin) => new URL(origin).origin))
  return {
    rate: requests ? { requests, per: toMilliseconds(per, 'rateLimit.per') } : undefined,
    maxPause: toMilliseconds(maxPause, 'rateLimit.maxPause'),
    covers: (url) => !listed || (URL.canParse(url) && listed.has(new URL(url).origin)),
  }
}
