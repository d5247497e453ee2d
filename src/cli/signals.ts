/** The first SIGINT or SIGTERM ends a command in good order; a second one ends it at once. */
import { realTime } from '../model/real-time'

export const EXIT_CODES: Record<string, number> = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 }

/** npm passes on a signal that the terminal has already sent to the whole group. */
const ECHO = 1000

export function onSignals(
  interrupt: (signal: string, exitCode: number) => void,
  kill: (exitCode: number) => void,
): void {
  let firstAt: number | undefined
  for (const [signal, exitCode] of Object.entries(EXIT_CODES)) {
    process.on(signal, () => {
      if (firstAt === undefined) {
        firstAt = realTime().now()
        interrupt(signal, exitCode)
      } else if (realTime().now() - firstAt > ECHO) kill(exitCode)
    })
  }
}
