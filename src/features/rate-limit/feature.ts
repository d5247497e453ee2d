/** `rateLimit`: the run pauses when a server says that it asks too often, and can keep to a rate. */
import * as v from 'valibot'
import { isObject, object, optional, positiveInteger, required } from '../../../config/checks'
import { type Duration, readDuration } from '../../base/values/duration'
import type { Feature } from '../../core/run/feature'
import { requireRecording } from '../requests/feature'
import { origins } from '../traceparent/feature'

declare module '../../../config/types' {
  interface Settings {
    /** `true` pauses the run at a 429. With `requests` and `per`, the whole run also keeps to that rate at `origins`. */
    rateLimit?: boolean | { requests?: number; per?: Duration; origins?: readonly string[]; maxPause?: Duration }
  }
}

const length = optional(
  (value) => Number.isFinite(readDuration(value)) && readDuration(value) !== 0,
  "a finite duration above 0, such as '1s'",
)
const options = object('rateLimit', {
  requests: v.optional(positiveInteger),
  per: length,
  origins,
  maxPause: length,
})

const onOrOff = required((value) => typeof value === 'boolean', "true, false or { requests: 8, per: '1s' }")

/** @internal */
export const rateLimit: Feature = {
  keys: { rateLimit: v.optional(v.lazy((value) => (isObject(value) ? options : onOrOff))) },
  async join(run) {
    if (!run.config.settings.rateLimit) return undefined
    requireRecording(run.config, 'rateLimit')
    return (await import('./limit-run')).limitRun(run)
  },
  joinAttempts: (config) =>
    config.settings.rateLimit
      ? import('./limit-attempts').then(({ limitAttempts }) => limitAttempts(config))
      : undefined,
}
