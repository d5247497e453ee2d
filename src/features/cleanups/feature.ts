/** `cleanupRetries`: a cleanup that throws is tried again by itself, so that its test need not run again. */
import * as v from 'valibot'
import { duration, isInteger, isObject, object, optional, required } from '../../../config/checks'
import { type Duration, readDuration } from '../../base/values/duration'
import type { Feature } from '../../core/run/feature'

declare module '../../../config/types' {
  interface Settings {
    /** How often, and after what wait, a cleanup that throws is tried again. */
    cleanupRetries?: number | { count: number; delay?: Duration; backoff?: number; maxDelay?: Duration }
  }
}

const count = required((value) => isInteger(value, 0), 'a whole number, 0 or more')
const policy = object('cleanupRetries', {
  count,
  delay: optional((value) => Number.isFinite(readDuration(value)), "a finite duration, such as '1s'"),
  backoff: optional((value) => Number.isFinite(value) && (value as number) >= 1, 'a number, 1 or more'),
  maxDelay: duration,
})

/** @internal */
export const cleanups: Feature = {
  keys: { cleanupRetries: v.optional(v.lazy((value) => (isObject(value) ? policy : count))) },
  joinAttempts: (config) =>
    config.settings.cleanupRetries === undefined
      ? undefined
      : import('./retry-cleanup').then(({ retryCleanups }) => retryCleanups(config)),
}
