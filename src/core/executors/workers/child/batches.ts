/** Runs the jobs of a batch one after another, for as long as they pass and are quick. The rest it gives back. */
import { realTime } from '../../../../base/globals/real-time'
import type { WorkRequest } from '../../remote/protocol'
import { isFollower, NOT_STARTED, type WorkerMessage } from '../messages'
import type { WorkerJobs } from './jobs'

/** After this time another worker may take the jobs that have not started. */
const MAX_WAIT_MS = 25

type JobRequest = Extract<WorkRequest, { type: 'run' }>

const followers: JobRequest[] = []
let running = 0
let cancelTimer: (() => void) | undefined

export async function runInTurn(
  jobs: WorkerJobs,
  request: JobRequest,
  send: (message: WorkerMessage) => void,
): Promise<void> {
  const giveBack = (): void => {
    cancelTimer?.()
    for (const { serial } of followers.splice(0)) send({ type: 'ended', serial, ending: NOT_STARTED })
  }
  if (running > 0 && isFollower(request.job)) {
    if (followers.push(request) === 1) cancelTimer = realTime().after(MAX_WAIT_MS, giveBack)
    return
  }
  running++
  for (let next: JobRequest | undefined = request; next; next = followers.shift()) {
    const ending = await jobs.run(next.job)
    // Before the result, so that the parent then knows whether the next job starts.
    if (ending.kind === 'lost' || ending.record.status !== 'passed' || jobs.wasAborted || !followers[0]) giveBack()
    send({ type: 'ended', serial: next.serial, ending })
  }
  running--
}
