/** What an attempt has done so far. Only `staf ui` asks for it: it is no event, and is not stored. */
import type { StepRecord } from './events'

/** Names the folder in which each process keeps the progress of its attempts. */
export const PROGRESS_VARIABLE = 'STAF_PROGRESS_FOLDER'

export interface StepProgress extends Omit<StepRecord, 'status' | 'steps'> {
  status: StepRecord['status'] | 'running'
  steps: StepProgress[]
}

export interface AttemptProgress {
  /** The thread names the test, since a worker does not know the ids that events use. */
  threadID: number
  /** When this was written. If the thread's attempt started later, this is about the one before. */
  at: number
  attempt: number
  steps: StepProgress[]
  stdout: string
  stderr: string
}
