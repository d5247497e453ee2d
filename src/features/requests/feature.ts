/** Recorded requests: each attempt keeps the HTTP requests that it made. */
import { flag } from '../../../config/checks'
import type { ResolvedConfig } from '../../../config/resolve'
import { UsageError } from '../../base/errors/usage-error'
import type { Feature } from '../../core/run/feature'
import { RECORD_ALL_VARIABLE, RequestLog, type RequestOwner } from './request-log'
import { recordRequests } from './subscribe'

declare module '../../../config/types' {
  interface Settings {
    /** `false` records no HTTP requests of attempts. */
    requests?: boolean
  }
}

/** @internal For a config key that works from the recorded requests. */
export function requireRecording({ settings, name }: ResolvedConfig, key: string): undefined {
  if (settings.requests === false)
    throw new UsageError(`${name}: ${key} needs the recorded requests. Remove it, or "requests: false".`)
}

/** @internal */
export const requests: Feature = {
  keys: { requests: flag },
  joinAttempts({ settings, mask }) {
    const recordsAll = RECORD_ALL_VARIABLE in process.env
    if (settings.requests === false && !recordsAll) return undefined
    recordRequests()
    const begin = (attempt: RequestOwner): void => {
      attempt.requests = new RequestLog(recordsAll)
    }
    return {
      begin,
      beginTeardown: begin,
      end: (attempt: RequestOwner, { record }) => Object.assign(record, attempt.requests?.records(mask)),
    }
  },
}
