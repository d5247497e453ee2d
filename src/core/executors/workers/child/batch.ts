/** Runs the jobs of one message in order, for as long as they pass and are quick. */
import { realTime } from '../../../../base/globals/real-time'
import type { RemoteEnding, RemoteJob, WorkRequest } from '../../remote/protocol'
import type { WorkerMessage } from '../messages'
import type { WorkerJobs } from './jobs'

/** After this time the jobs that have not started are dropped, so that other threads can take them. */
const MAX_BATCH_MS = 25

export async function runBatch(
  jobs: WorkerJobs,
  { serial, job: first, followers = [] }: Extract<WorkRequest, { type: 'run' }>,
  send: (message: WorkerMessage) => void,
): Promise<void> {
  let deadline = Infinity
  let cancelDrop: (() => void) | undefined
  // The time that the file takes to load does not count, since any other worker would spend it too.
  const startClock = (): void => {
    deadline = realTime().now() + MAX_BATCH_MS
    cancelDrop = realTime().after(MAX_BATCH_MS, () => {
      followers.length = 0
      send({ type: 'dropped', serial })
    })
  }
  for (let job: RemoteJob | undefined = first; job; ) {
    const ending: RemoteEnding = await jobs.run(job, job === first && followers.length > 0 ? startClock : undefined)
    const hasPassed: boolean = ending.kind === 'ended' && ending.record.status === 'passed'
    const next: RemoteJob | undefined =
      hasPassed && !jobs.wasAborted && realTime().now() < deadline ? followers.shift() : undefined
    if (next === undefined || followers.length === 0) cancelDrop?.()
    send({ type: 'ended', serial, ending: next && ending.kind === 'ended' ? { ...ending, startedNext: true } : ending })
    job = next
  }
}
