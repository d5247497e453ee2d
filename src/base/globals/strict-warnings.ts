/** Warnings about a mistake in the suite, which `strict` turns into errors of the run. Any code may raise one. */
import type { RunErrorRecord } from '../model/events'
import { sharedState } from './shared-state'

type Listener = (warning: RunErrorRecord) => void

function slot(): { listeners: Listener[]; waiting: RunErrorRecord[] } {
  return sharedState('strictWarnings', () => ({ listeners: [], waiting: [] }))
}

/** `message` says where the mistake is and what to do. `file` is relative to the root. A run tells equal messages once. */
export function strictWarning(message: string, file = ''): void {
  raise({ name: 'StrictError', message, stack: '', file, strict: true })
}

/** The same for what is no mistake in the suite, and so stays a warning under `strict`. */
export function runWarning(message: string): void {
  raise({ name: 'Warning', message, stack: '', file: '', strict: true })
}

function raise(warning: RunErrorRecord): void {
  const { listeners, waiting } = slot()
  const listener = listeners.at(-1)
  if (listener) listener(warning)
  else waiting.push(warning)
}

/** The newest listener gets the warnings, first those that were raised while none listened. Call the result to stop. */
export function listenForStrictWarnings(listener: Listener): () => void {
  const state = slot()
  state.listeners.push(listener)
  for (const warning of state.waiting.splice(0)) listener(warning)
  return () => {
    state.listeners = state.listeners.filter((other) => other !== listener)
  }
}
