/** `rateLimit`: the run pauses when a server says that it asks too often, and can keep to a rate. */
import * as v from 'valibot'
import { isInteger, isObject, object, optional, required } from '../../../config/checks'
import { readDuration } from '../../base/values/duration'
import type { Feature } from '../../core/run/feature'
import { requireRecording } from '../requests/feature'
import { origins } from '../traceparent/feature'
import type { RateLimitOptions } from './options'

declare module '../../../config/types' {
  interface Settings {
    /** `true` pauses the run at a 429. With `requests` and `per`, the whole run also keeps to that rate. */
    rateLimit?: boolean | RateLimitOptions
  }
}

const length = optional(
  (value) => Number.isFinite(readDuration(value)) && readDuration(value) !== 0,
  "a finite duration above 0, such as '1s'",
)
const options = object('rateLimit', {
  requests: optional((value) => isInteger(value, 1), 'a whole number, 1 or more'),
  per: length,
  origins,
  maxPause: length,
})

/** @internal */
export const rateLimit: Feature = {
  keys: {
    rateLimit: v.optional(
      v.lazy((value) =>
        isObject(value)
          ? options
          : required((each) => typeof each === 'boolean', "true, false or { requests: 8, per: '1s' }"),
      ),
    ),
  },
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
