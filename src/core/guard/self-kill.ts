/** Reports code that is about to kill its own process with a signal, while its test can still be identified. */
import { constants } from 'node:os'
import type { Mask } from '../../base/values/mask'
import { attributeFault, errorHere, type FaultAttribution } from './fault-attribution'
import type { ProcessGuard } from './process-guard'

export function beforeSelfKill(
  guard: ProcessGuard,
  mask: Mask,
  report: (signal: string, fault: FaultAttribution) => void,
): void {
  const { kill, abort } = process
  const announce = (signal: string, call: string, patched: (...args: never[]) => unknown): void => {
    const attempt = guard.owner()
    const message = `${attempt?.title ?? 'Code outside any test'} ended its worker with ${call}.`
    report(signal, attributeFault(attempt, errorHere('WorkerError', message, patched), 'crash', mask))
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
