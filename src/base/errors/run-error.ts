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

/** For a queue or properties that were changed after planning, to something that staf cannot use. */
export function editError(hooks: { analyze?: unknown }, thrown: unknown, test = 'a test'): RunErrorRecord {
  if (hooks.analyze) return hookError('analyze', thrown)
  const { name, message } = recordError(thrown)
  return runError(
    name,
    `A test or a hook changed the properties of ${test} to a value that staf cannot use: ${message}`,
  )
}

/** An error of the run that staf raises itself. */
export function runError(name: string, message: string, file = ''): RunErrorRecord {
  return { name, message, stack: '', file }
}
