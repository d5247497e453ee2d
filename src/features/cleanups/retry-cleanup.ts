/** Calls a cleanup until it works. Cleanups run last first, so the fixtures that it uses still live. */
import type { ResolvedConfig } from '../../../config/resolve'
import { realTime } from '../../base/globals/real-time'
import { NO_RETRIES, type RetryPolicy, readRetryPolicy } from '../../base/values/retry-policy'
import { isError } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'
import { skipReasonOf } from '../../core/attempt/context'
import type { AttemptPart } from '../../core/attempt/runner'
import { retryDelay } from '../../core/dispatch/retry'
import { answeredBefore, isRateLimited } from '../requests/answers-before'
import { type RequestOwner, toRecord } from '../requests/request-log'

/** A cleanup may be what brings the environment down. */
const MAX_OUTAGES = 5

export function retryCleanups({ settings, mask }: ResolvedConfig): AttemptPart {
  const policy = readRetryPolicy(settings.cleanupRetries, NO_RETRIES, 'cleanupRetries') as RetryPolicy & {
    delay: number
  }

  async function retry(attempt: Attempt & RequestOwner, cleanup: () => unknown): Promise<unknown> {
    const { stage, stageTimeout } = attempt
    const { now, sleep } = realTime()
    for (let retries = 0, outages = 0; ; ) {
      const startedAt = now()
      let failure: unknown
      try {
        const value = await cleanup()
        if (!isError(value)) return value
        failure = value
      } catch (thrown) {
        failure = thrown
      }
      // After its deadline, the attempt has gone on without it.
      if (attempt.stage !== stage || skipReasonOf(failure) !== undefined) throw failure
      const refused = answeredBefore(attempt, now()).findLast(
        (each) => each.startedAt >= startedAt && isRateLimited(each),
      )
      const question = {
        kind: 'recover',
        elapsed: now() - startedAt,
        rateLimitedBy: refused && toRecord(refused, mask),
      } as const
      if (outages < MAX_OUTAGES && (await attempt.withoutDeadline(attempt.askFeatures(question)))) outages++
      else if (++retries > policy.count) throw failure
      else await attempt.withoutDeadline(sleep(retryDelay(policy, retries, 0)))
      if (attempt.stage !== stage) throw failure
      attempt.setStageTimeout(stageTimeout)
    }
  }

  const begin = (attempt: Attempt): void => {
    attempt.retryCleanup = (cleanup) => retry(attempt, cleanup)
  }
  return { begin, beginTeardown: begin }
}
