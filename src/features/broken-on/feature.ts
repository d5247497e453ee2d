/** `brokenOn`: an assertion that met a listed status or connection error is broken, not failed. */
import { isInteger, optional } from '../../../config/checks'
import type { Feature } from '../../core/run/feature'
import { requireRecording } from '../requests/feature'

declare module '../../../config/types' {
  interface Settings {
    /** Statuses and error codes that make a failed attempt broken, such as `[502, 503, 'ECONNRESET']`. */
    brokenOn?: readonly (number | string)[]
  }
}

const isBadStatus = (value: unknown): boolean => isInteger(value, 400) && (value as number) < 600
const isErrorCode = (value: unknown): boolean =>
  typeof value === 'string' && /^((net::)?[A-Z][A-Z\d_]+|aborted|failed)$/.test(value)

/** @internal */
export const brokenOn: Feature = {
  keys: {
    brokenOn: optional(
      (value) => Array.isArray(value) && value.every((each) => isBadStatus(each) || isErrorCode(each)),
      "a list of statuses from 400 to 599 and of error codes, such as [502, 503, 'ECONNRESET']",
    ),
  },
  join: ({ config }) => (config.settings.brokenOn?.length ? requireRecording(config, 'brokenOn') : undefined),
  joinAttempts: ({ settings: { brokenOn: listed }, mask }) =>
    listed?.length ? import('./reclassify').then(({ reclassify }) => reclassify(listed, mask)) : undefined,
}
