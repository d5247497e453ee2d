/** The first SIGINT or SIGTERM lets a command clean up; a second one ends it at once. */
import { realTime } from '../../base/globals/real-time'
import { listenForSignal } from '../../core/guard/process-events'

export const EXIT_CODES: Record<string, number> = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 }

/** A second signal within this time is a duplicate: npm forwards one that the terminal has sent to the whole group. */
const DUPLICATE_SIGNAL_MS = 1000

export function onSignals(
  interrupt: (signal: string, exitCode: number) => void,
  kill: (exitCode: number) => void,
): void {
  let firstAt: number | undefined
  for (const [signal, exitCode] of Object.entries(EXIT_CODES)) {
    listenForSignal(signal, () => {
      if (firstAt === undefined) {
        firstAt = realTime().now()
        interrupt(signal, exitCode)
      } else if (realTime().now() - firstAt > DUPLICATE_SIGNAL_MS) kill(exitCode)
    })
  }
}
