/** `rowsFrom`: the provider that reads a file. The parsers load only when it is called. */
import { READS_FILE, ROW_FILE_CONTEXT } from '../../../base/globals/shared-state'
import type { SuiteValue, Vars } from '../../../base/model/test'
import { showValue } from '../../../base/values/to-json'
import { describeType, isPlainObject } from '../../../base/values/type-checks'

/**
 * A provider for `@each` that reads a CSV, TSV or JSON file, relative to the test file. Cells stay text. The columns in
 * `properties` also become properties of their row.
 */
export function rowsFrom<Row extends object = Record<string, SuiteValue>>(
  path: string,
  options: { properties?: readonly string[] } = {},
): (run: { env: string; vars: Vars }) => Promise<Row[]> {
  if (typeof path !== 'string') throw new TypeError(`rowsFrom takes the path of a file, but got ${describeType(path)}.`)
  const { properties = [], ...others } = Object(options)
  const isNames = Array.isArray(properties) && properties.every((name) => typeof name === 'string')
  if (!isPlainObject(options) || !isNames || Object.keys(others).length > 0)
    throw new TypeError(`rowsFrom takes options such as { properties: ['tags'] }, but got ${showValue(options)}.`)
  const provider = async (run: object): Promise<Row[]> =>
    (await import('./read-rows')).readRows(path, Object(run)[ROW_FILE_CONTEXT] ?? {}, properties) as Row[]
  return Object.assign(provider, { [READS_FILE]: true })
}
