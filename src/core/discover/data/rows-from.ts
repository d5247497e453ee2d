/** `rowsFrom`: the provider that reads a file. The parsers load only when it is called. */
import { READS_FILE, TEST_FOLDER } from '../../../base/globals/shared-state'
import type { SuiteValue, Vars } from '../../../base/model/test'
import { describeType } from '../../../base/values/type-checks'

/** A provider for `@each` that reads a CSV, TSV or JSON file, relative to the test file. Cells stay text. */
export function rowsFrom<Row extends object = Record<string, SuiteValue>>(
  path: string,
): (run: { env: string; vars: Vars }) => Promise<Row[]> {
  if (typeof path !== 'string') throw new TypeError(`rowsFrom takes the path of a file, but got ${describeType(path)}.`)
  const provider = async (run: object): Promise<Row[]> => {
    const folder: string | undefined = Object(run)[TEST_FOLDER]
    return (await import('./read-rows')).readRows(path, folder) as Row[]
  }
  return Object.assign(provider, { [READS_FILE]: true })
}
