/** Decides what caused a worker's death, and what becomes of each attempt that it was running. */

import { runError } from '../../../../base/errors/run-error'
import type { AttemptRecord } from '../../../../base/model/events'
import type { Mask } from '../../../../base/values/mask'
import { brokenRecord, type FaultAttribution } from '../../../guard/fault-attribution'
import type { PendingJob } from '../../remote/pending-work'
import type { RemoteListener } from '../../remote/protocol'
import type { Exit } from './worker-process'

interface WorkerDeath {
  exit: Exit
  /** What the worker itself reported before it died. */
  fault: FaultAttribution | undefined
  jobs: PendingJob[]
  /** It was given only one attempt in its life, so nothing was left over from another. */
  isFirstJob: boolean
  wasTearingDown: boolean
  abortReason: string | undefined
}

/** What an operator, a container or the kernel sends. A crash raises another signal, or leaves an exit code. */
const OUTSIDE_SIGNALS = new Set(['SIGKILL', 'SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT'])

export function isFromOutside({ signal, cause }: Exit): boolean {
  return cause === undefined && OUTSIDE_SIGNALS.has(signal ?? '')
}

/** Completes "the worker ...". */
export function describeExit({ code, signal, cause, stderrTail }: Exit): string {
  if (cause !== undefined) return signal ? `was killed because ${cause}` : `failed: ${cause}`
  if (signal === 'SIGABRT' && /heap out of memory/.test(stderrTail)) return 'ran out of memory'
  return signal ? `was ended by ${signal}` : `exited with code ${code}`
}

export function settlePendingJobs(death: WorkerDeath, listener: RemoteListener, mask: Mask): void {
  const { exit, fault, jobs, abortReason } = death
  const ending = describeExit(exit)
  const reason = `its worker ${ending}`
  const isAlone = jobs.length === 1 && !death.wasTearingDown
  const isCertainCause = isAlone && death.isFirstJob && !isFromOutside(exit)
  if (fault?.on === 'ended attempt') listener.lateError(fault.id, fault.attempt, fault.error)
  else if (fault?.on === 'run') listener.runError(fault.error)
  else if (!fault && abortReason === undefined && !isCertainCause) reportUnexplained(death, ending, listener)

  for (const each of jobs) {
    const { job, resolve } = each
    if (fault?.on === 'attempt' && fault.id === job.id) resolve({ kind: 'ended', record: fault.record })
    else if (fault) resolve({ kind: 'lost', reason: `${reason}, through no fault of this test`, suspect: false })
    else if (abortReason !== undefined) {
      resolve({ kind: 'ended', record: crashRecord(each, 'InterruptedError', `Interrupted: ${abortReason}.`, mask) })
    } else {
      const record = crashRecord(each, 'WorkerError', `${job.title} was running alone when ${reason}.`, mask)
      if (isCertainCause) resolve({ kind: 'ended', record })
      else resolve({ kind: 'lost', reason, suspect: true, ...(isAlone && { resultIfCause: record }) })
    }
  }
}

/** A crash that no test will be asked to repeat must still fail the run. */
function reportUnexplained(death: WorkerDeath, ending: string, listener: RemoteListener): void {
  const { exit, jobs, wasTearingDown } = death
  const titles = jobs.map(({ job }) => job.title).join(', ')
  if (wasTearingDown) {
    listener.runError(runError('WorkerError', `A worker ${ending} during an afterAll or a shared teardown.`))
  } else if (jobs.length > 0) listener.warning(`A worker ${ending} while it ran ${titles}.`)
  else if (isFromOutside(exit)) listener.warning(`A worker ${ending} while it ran no test.`)
  else listener.runError(runError('WorkerError', `A worker ${ending} while it ran no test.`))
}

function crashRecord({ job, sentAt, output }: PendingJob, name: string, message: string, mask: Mask): AttemptRecord {
  const record = brokenRecord(job, { name, message, stack: '', phase: 'crash' }, sentAt)
  return { ...record, stdout: output.stdout?.text(mask) ?? '', stderr: output.stderr?.text(mask) ?? '' }
}
