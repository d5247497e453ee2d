/** Once a run is interrupted, a teardown that has no timeout gets a deadline, so that it cannot hold back the reports. */
import { plainError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import { formatDuration } from '../../base/values/duration'
import type { Attempt } from './attempt'

const LIMIT_MS = 4000
const CHECK_INTERVAL_MS = 250

/** `running` is live, since teardowns also start after the interruption. Call the result to stop. */
export function limitEndlessTeardowns(running: ReadonlySet<Attempt>, reason: string): () => void {
  const firstSeen = new WeakMap<Attempt, { stage: Attempt['stage']; at: number }>()
  let cancel: () => void
  const check = (): void => {
    const now = realTime().now()
    for (const attempt of running) {
      const seen = firstSeen.get(attempt)
      if (seen?.stage !== attempt.stage) firstSeen.set(attempt, { stage: attempt.stage, at: now })
      else if (attempt.stageTimeout === Infinity && now - seen.at > LIMIT_MS) {
        firstSeen.delete(attempt)
        const waited = `staf waited only ${formatDuration(LIMIT_MS)} more ${attempt.describePosition()}`
        attempt.abortStage(plainError('InterruptedError', `Interrupted: ${reason}, and ${waited}.`))
      }
    }
    cancel = realTime().after(CHECK_INTERVAL_MS, check, 'unref')
  }
  check()
  return () => cancel()
}
