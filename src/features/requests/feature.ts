/** Recorded requests: each attempt keeps the HTTP requests that it made. */
import { flag } from '../../../config/checks'
import type { Feature } from '../../core/run/feature'
import { RECORD_ALL_VARIABLE, RequestLog, type RequestOwner } from './request-log'
import { recordRequests } from './subscribe'

declare module '../../../config/types' {
  interface Settings {
    /** `false` records no HTTP requests of attempts. */
    requests?: boolean
  }
}

/** @internal */
export const requests: Feature = {
  keys: { requests: flag },
  joinAttempts({ settings, mask }) {
    const recordsAll = RECORD_ALL_VARIABLE in process.env
    if (settings.requests === false && !recordsAll) return undefined
    recordRequests()
    return {
      begin(attempt: RequestOwner) {
        attempt.requests = new RequestLog(recordsAll)
      },
      end: (attempt: RequestOwner, { record }) => Object.assign(record, attempt.requests?.records(mask)),
    }
  },
}
