/** The heartbeat on which both sides renew their keys, and notice that Redis or the other side is gone. */
import { realTime } from '../../../base/globals/real-time'
import { TIMINGS } from '../../../core/guard/timings'
import { type RedisConnection, recordRedisError } from './connection'

/** Time is counted in heartbeats, so a process that was itself blocked does not take the other side for dead. */
export const HEARTBEAT_MS = TIMINGS.redisHeartbeat

/**
 * Calls `work` now and on every heartbeat, but never twice at once. On each, `onTick` gets the milliseconds for which
 * `work` has hung or failed, which is usually 0. Returns a function that stops the heartbeat.
 */
export function startHeartbeat(
  connection: RedisConnection,
  work: () => Promise<void>,
  onTick: (time: number) => void,
): () => void {
  let isWorking = false
  let missedHeartbeats = 0
  let cancel: () => void
  const attempt = async (): Promise<void> => {
    isWorking = true
    try {
      await work()
      missedHeartbeats = 0
      connection.lastError = 'it does not answer'
    } catch (error) {
      recordRedisError(connection, error)
    }
    isWorking = false
  }
  const tick = (): void => {
    cancel = realTime().after(HEARTBEAT_MS, tick)
    const outage = missedHeartbeats++ * HEARTBEAT_MS
    if (!isWorking) void attempt()
    onTick(outage)
  }
  tick()
  return () => cancel()
}

/** For tidying up, which must not hang while Redis is away. What it leaves undone expires. */
export async function bestEffort(work: Promise<unknown>): Promise<void> {
  await new Promise<unknown>((resolve) => {
    realTime().after(2000, () => resolve(undefined), 'unref')
    work.then(resolve, resolve)
  })
}
