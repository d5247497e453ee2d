/** Explains why a command could not do its work. */
import { ConfigLoadError } from '../../config/load'
import { recordError } from '../model/errors'
import { UsageError } from '../model/usage-error'
import { errorLines } from '../report/error-text'

/** A user's mistake shows no frames of ours; a fault of staf shows them all. */
export function explainFailure(error: unknown): { text: string; exitCode: number } {
  if (error instanceof UsageError) return { text: error.message, exitCode: 2 }
  const isConfigs = error instanceof ConfigLoadError
  const lines = errorLines(recordError(isConfigs ? error.cause : error), { root: process.cwd(), maxStack: !isConfigs })
  return {
    text: [isConfigs ? error.message : 'staf could not go on:', ...lines].join('\n'),
    exitCode: isConfigs ? 2 : 1,
  }
}
