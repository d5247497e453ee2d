/** staf's listeners for uncaught errors and signals, which work whatever a suite does with those events. */
import { currentAttempt } from '../../base/globals/current-attempt'

/** Thrown in place of ending the process. A suite's listeners for uncaught errors do not get it. */
export class ExitCalled extends Error {
  override name = 'ExitError'
  readonly #code: number

  constructor(code: unknown) {
    super(`process.exit(${code ?? ''}) was called. staf does not let it end the run.`)
    this.#code = Number(code ?? process.exitCode ?? 0)
  }

  get exitCode(): number {
    return this.#code
  }
}

/**
 * Node ends the process if a listener throws, as one that calls `process.exit` does under staf, or if no listener is left.
 * It calls its monitors just before the listeners, so a monitor wraps that one call of `process.emit`.
 * Returns the function that stops listening.
 */
export function catchUncaughtErrors(report: (thrown: unknown) => void): () => void {
  let isReported = false
  const listener = (thrown: unknown): void => {
    isReported = true
    report(thrown)
  }
  const callListeners = (thrown: unknown, emit: () => boolean): void => {
    isReported = false
    try {
      if (thrown instanceof ExitCalled || !emit()) report(thrown)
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

const ownListeners = new WeakSet<object>()

/** It ignores a signal that a test emits to try a listener of its own. */
export function listenForSignal(name: string, callback: () => void, order: 'first' | 'last' = 'last'): void {
  const signal = name as NodeJS.Signals
  // A real signal comes with its number.
  const listener = (_name: unknown, number?: number): void => {
    const isEmittedByTest = number === undefined && currentAttempt() !== undefined
    if (!isEmittedByTest || process.listeners(signal).every((each) => ownListeners.has(each))) callback()
  }
  ownListeners.add(listener)
  if (order === 'first') process.prependListener(signal, listener)
  else process.on(signal, listener)
}
