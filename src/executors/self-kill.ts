/** Notices code that is about to end its own process with a signal, while it can still be told whose code that is. */
import { constants } from 'node:os'
import type { Mask } from '../model/mask'
import { type Blame, blame, errorHere } from './blame'
import type { ProcessGuard } from './process-guard'

export function beforeSelfKill(guard: ProcessGuard, mask: Mask, tell: (signal: string, blame: Blame) => void): void {
  const { kill, abort } = process
  const announce = (signal: string, call: string, patched: (...args: never[]) => unknown): void => {
    const attempt = guard.owner()
    const error = errorHere(
      'WorkerError',
      `${attempt?.title ?? 'Code outside any test'} ended its worker with ${call}.`,
      patched,
    )
    tell(signal, blame(attempt, error, 'crash', mask))
  }
  process.kill = function watchedKill(pid, signal = 'SIGTERM') {
    const name = Object.entries(constants.signals).find((known) => known.includes(signal))?.[0]
    const hitsSelf = Number(pid) === 0 || Math.abs(pid) === process.pid
    if (name && hitsSelf && process.listenerCount(name) === 0) announce(name, name, watchedKill)
    return kill.call(process, pid, signal)
  }
  process.abort = function watchedAbort() {
    announce('SIGABRT', 'process.abort()', watchedAbort)
    return abort.call(process)
  }
}
