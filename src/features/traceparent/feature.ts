/** `traceparent`: each attempt has a trace id, which its requests to the listed origins carry. */
import { optional } from '../../../config/checks'
import type { Feature } from '../../core/run/feature'

declare module '../../../config/types' {
  interface Settings {
    /** Origins whose requests get a W3C `traceparent` header, unless they have one. */
    traceparent?: readonly string[]
  }
}

const isOrigin = (value: unknown): boolean =>
  typeof value === 'string' && /^https?:\/\/[^/?#*]+\/?$/i.test(value) && URL.canParse(value)

/** @internal */
export const origins = optional(
  (value) => Array.isArray(value) && value.every(isOrigin),
  "a list, each item an origin with no path, such as 'https://staging.example.com'",
)

/** @internal */
export const traceparent: Feature = {
  keys: { traceparent: origins },
  joinAttempts: ({ settings }) =>
    settings.traceparent?.length
      ? import('./trace').then(({ traceAttempts }) => traceAttempts(settings.traceparent ?? []))
      : undefined,
}
