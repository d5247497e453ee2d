/** Keeps the process alive through an uncaught error, whatever a suite has done to the listeners for it. */

export interface UncaughtErrorHandling {
  report(thrown: unknown): void
  /** Whether staf threw it in place of ending the process. A suite's listeners do not get such an error. */
  isExit(thrown: unknown): boolean
}

/**
 * Node ends the process if a listener throws, as one that calls `process.exit` does under staf, or if no listener is left.
 * It calls its monitors just before the listeners, so a monitor wraps that one call of `process.emit`.
 * Returns the function that stops listening.
 */
export function catchUncaughtErrors({ report, isExit }: UncaughtErrorHandling): () => void {
  let isReported = false
  const listener = (thrown: unknown): void => {
    isReported = true
    report(thrown)
  }
  const callListeners = (thrown: unknown, emit: () => boolean): void => {
    isReported = false
    try {
      if (isExit(thrown) || !emit()) report(thrown)
    } catch (fromListener) {
      if (!isReported) report(thrown)
      if (fromListener !== thrown) report(fromListener)
    }
  }
  const monitor = (): void => {
    if (process.hasUncaughtExceptionCaptureCallback()) return
    const { emit } = process
    Reflect.set(process, 'emit', (...args: unknown[]): boolean => {
      if (args[0] !== 'uncaughtException') return Reflect.apply(emit, process, args)
      process.emit = emit
      callListeners(args[1], () => Reflect.apply(emit, process, args))
      return true
    })
  }
  process.on('uncaughtExceptionMonitor', monitor).on('uncaughtException', listener)
  return () => void process.off('uncaughtExceptionMonitor', monitor).off('uncaughtException', listener)
}
