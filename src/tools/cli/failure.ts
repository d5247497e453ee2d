/** Explains why a command could not do its work. */
import { ConfigLoadError } from '../../../config/load'
import { recordError } from '../../base/errors/error-record'
import { UsageError } from '../../base/errors/usage-error'
import { errorLines } from '../../report/text/error-text'

/** staf's own stack frames are shown only for a bug in staf. */
export function explainFailure(error: unknown): { text: string; exitCode: number } {
  if (error instanceof UsageError) return { text: error.message, exitCode: 2 }
  const isConfigError = error instanceof ConfigLoadError
  const record = recordError(isConfigError ? error.cause : error)
  const lines = errorLines(record, { root: process.cwd(), maxStack: !isConfigError })
  const title = isConfigError ? error.message : 'staf could not go on:'
  return { text: [title, ...lines].join('\n'), exitCode: isConfigError ? 2 : 1 }
}
