/** `cleanupRetries`: a cleanup that throws is tried again by itself, so that its test need not run again. */
import * as v from 'valibot'
import { backoff, duration, finiteDuration, isInteger, isObject, object, required } from '../../../config/checks'
import type { Duration } from '../../base/values/duration'
import type { Feature } from '../../core/run/feature'

declare module '../../../config/types' {
  interface Settings {
    /** How often, and after what wait, a cleanup that throws is tried again. */
    cleanupRetries?: number | { count: number; delay?: Duration; backoff?: number; maxDelay?: Duration }
  }
}

const count = required((value) => isInteger(value, 0), 'a whole number, 0 or more')
const policy = object('cleanupRetries', { count, delay: finiteDuration, backoff, maxDelay: duration })

/** @internal */
export const cleanups: Feature = {
  keys: { cleanupRetries: v.optional(v.lazy((value) => (isObject(value) ? policy : count))) },
  joinAttempts: (config) =>
    config.settings.cleanupRetries === undefined
      ? undefined
      : import('./retry-cleanup').then(({ retryCleanups }) => retryCleanups(config)),
}
