/** Which workers are alive. Each holds one BullMQ job locked while it serves a run, and BullMQ finds those that stall. */
import { randomUUID } from 'node:crypto'
import type { Job, Worker } from 'bullmq'
import { TIMINGS } from '../../../core/guard/timings'
import type { RunQueues } from './queues'

export const LEASES = 'leases'

/** A worker's side. */
export class Lease {
  private readonly worker: Worker
  private readonly token = randomUUID()
  private job: Job | undefined

  constructor(
    private readonly queues: RunQueues,
    private readonly holder: string,
  ) {
    this.worker = queues.worker(LEASES, null, { lockDuration: TIMINGS.lease, skipStalledCheck: true })
  }

  /** Takes a new lease if the old one ran out, or Redis forgot it. */
  async renew(): Promise<void> {
    if (await this.job?.extendLock(this.token, TIMINGS.lease)) return
    await this.queues.add(LEASES, {})
    this.job = await this.worker.getNextJob(this.token, { block: false })
    await this.job?.updateData({ holder: this.holder })
  }
}

/** The coordinator's side. Gives a function that lists the workers whose leases have not stalled. */
export function watchLeases(queues: RunQueues): () => Promise<Set<string>> {
  const checker = queues.worker(LEASES, null, {
    stalledInterval: TIMINGS.redisHeartbeat / 2,
    maxStalledCount: Number.MAX_SAFE_INTEGER,
  })
  return async () => {
    // Not on BullMQ's own timer: the check makes a key, which the caller then gives an expiry.
    await checker.getBackend().moveStalledJobsToWait()
    return new Set((await queues.queue(LEASES).getActive()).map((job) => job?.data.holder))
  }
}
