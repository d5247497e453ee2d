/** Records of errors that belong to the run, not to a test. */
import type { RunErrorRecord } from '../model/events'
import { recordError } from './error-record'

/** Holds what a plugin's hook threw, as its `cause`. */
export class PluginError extends Error {
  constructor(
    readonly plugin: string,
    cause: unknown,
  ) {
    super(`The plugin "${plugin}" threw.`, { cause })
  }
}

export function hookError(hook: string, thrown: unknown): RunErrorRecord {
  const isPlugin = thrown instanceof PluginError
  const record = recordError(isPlugin ? thrown.cause : thrown)
  const message = `The ${hook} hook${isPlugin ? ` of the plugin "${thrown.plugin}"` : ''} threw: ${record.message}`
  // Reporters find the frames of a stack by looking after its message.
  return { ...record, message, stack: record.stack.replace(record.message, () => message), file: '' }
}

/** An error of the run that staf raises itself. */
export function runError(name: string, message: string, file = ''): RunErrorRecord {
  return { name, message, stack: '', file }
}
