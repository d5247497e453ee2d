/** staf's listeners for signals. They ignore a signal that a test emits to try a listener of its own. */
import { currentAttempt } from '../../base/globals/current-attempt'

const ownListeners = new WeakSet<object>()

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
