/** The error of a config's hook, which ends the run. */
import { recordError } from './errors'
import type { RunErrorRecord } from './events'

export function hookError(hook: string, thrown: unknown): RunErrorRecord {
  const record = recordError(thrown)
  const message = `The ${hook} hook threw: ${record.message}`
  // Reporters find the frames of a stack behind its message.
  return { ...record, message, stack: record.stack.replace(record.message, () => message), file: '' }
}

/** An error of the run that staf raises itself. */
export function runError(name: string, message: string, file = ''): RunErrorRecord {
  return { name, message, stack: '', file }
}
