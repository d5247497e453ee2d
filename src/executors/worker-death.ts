/** Decides who is to blame for a worker's death, and what becomes of each attempt that went down with it. */
import type { OutputBuffer } from '../attempt/output-buffer'
import type { AttemptRecord } from '../model/events'
import { runError } from '../model/hook-error'
import type { Mask } from '../model/mask'
import { type Blame, brokenRecord } from './blame'
import type { WireEnding, WireJob, WireListener } from './wire'
import type { Exit } from './worker-process'

/** An attempt that a worker was given and has not ended. */
export interface Owed {
  job: WireJob
  sentAt: number
  output: { stdout?: OutputBuffer; stderr?: OutputBuffer }
  end(ending: WireEnding): void
}

interface Death {
  exit: Exit
  /** What the worker itself said before it went. */
  blame: Blame | undefined
  owed: Owed[]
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
export function describeExit({ code, signal, cause, lastWords }: Exit): string {
  if (cause !== undefined) return signal ? `was killed because ${cause}` : `failed: ${cause}`
  if (signal === 'SIGABRT' && /heap out of memory/.test(lastWords)) return 'ran out of memory'
  return signal ? `was ended by ${signal}` : `exited with code ${code}`
}

export function settleDeath(death: Death, listener: WireListener, mask: Mask): void {
  const { exit, blame, owed, abortReason } = death
  const fate = describeExit(exit)
  const reason = `its worker ${fate}`
  const isAlone = owed.length === 1 && !death.wasTearingDown
  const isSure = isAlone && death.isFirstJob && !isFromOutside(exit)
  if (blame?.on === 'ended attempt') listener.lateError(blame.id, blame.attempt, blame.error)
  else if (blame?.on === 'run') listener.runError(blame.error)
  else if (!blame && abortReason === undefined && !isSure) reportUnexplained(death, fate, listener)

  for (const each of owed) {
    const { job, end } = each
    if (blame?.on === 'attempt' && blame.id === job.id) end({ kind: 'ended', record: blame.record })
    else if (blame) end({ kind: 'lost', reason: `${reason}, through no fault of this test`, suspect: false })
    else if (abortReason !== undefined) {
      end({ kind: 'ended', record: crashRecord(each, 'InterruptedError', `Interrupted: ${abortReason}.`, mask) })
    } else {
      const record = crashRecord(each, 'WorkerError', `${job.title} was running alone when ${reason}.`, mask)
      if (isSure) end({ kind: 'ended', record })
      else end({ kind: 'lost', reason, suspect: true, ...(isAlone && { ifGuilty: record }) })
    }
  }
}

/** A crash that no test will be asked to repeat must still fail the run. */
function reportUnexplained({ exit, owed, wasTearingDown }: Death, fate: string, listener: WireListener): void {
  const titles = owed.map(({ job }) => job.title).join(', ')
  if (wasTearingDown) {
    listener.runError(runError('WorkerError', `A worker ${fate} during an afterAll or a shared teardown.`))
  } else if (owed.length > 0) listener.warning(`A worker ${fate} while it ran ${titles}.`)
  else if (isFromOutside(exit)) listener.warning(`A worker ${fate} while it ran no test.`)
  else listener.runError(runError('WorkerError', `A worker ${fate} while it ran no test.`))
}

function crashRecord({ job, sentAt, output }: Owed, name: string, message: string, mask: Mask): AttemptRecord {
  const record = brokenRecord(job, { name, message, stack: '', phase: 'crash' }, sentAt)
  return { ...record, stdout: output.stdout?.text(mask) ?? '', stderr: output.stderr?.text(mask) ?? '' }
}
