/** How much data a provider may give. Each row becomes a test, and the whole plan is held in memory. */
import { plainError } from '../../../base/errors/error-record'

export const MAX_ROWS = 100_000
export const MAX_FILE_MEGABYTES = 50

export function tooManyRows(source: string): Error {
  const fix = 'Split the data, or check many rows in one test.'
  return plainError(
    'DataError',
    `${source} gives more than ${MAX_ROWS.toLocaleString('en')} rows, which is the limit. ${fix}`,
  )
}
