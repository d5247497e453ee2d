import { unknownName } from '../../../base/errors/usage-error'
import type { Row, RowFileContext } from '../../../base/model/rows'
import {
  checkProperties,
  LIST_PROPERTIES,
  readSwitch,
  SWITCH_PROPERTIES,
  withRowProperties,
} from '../../../base/values/properties'
import { dataError } from '../rows'

const BUILT_IN = [...LIST_PROPERTIES, ...SWITCH_PROPERTIES, 'timeout', 'retries']

const inAnyCase = (name: string, names: string[]): string | undefined =>
  names.includes(name) ? name : names.find((each) => each.toLowerCase() === name.toLowerCase())

export function withCellProperties(
  rows: Row[],
  columns: readonly string[],
  file: string,
  { declared = {} }: RowFileContext,
): Row[] {
  const known = [...new Set(rows.flatMap(Object.keys))]
  const names = [...Object.keys(declared), ...BUILT_IN]
  const sources = columns.map((given) => {
    const column = inAnyCase(given, known)
    if (column === undefined) throw dataError(`${file}: properties: ${unknownName('column', given, known)}`)
    // A header such as `Tags` must not make a property that no filter or `forbid` looks at.
    return { column, name: inAnyCase(given, names) ?? given }
  })
  return rows.map((row, index) => {
    const values = sources.map(({ column, name }) => [
      name,
      readCell(name, row[column] ?? '', declared[name]?.values ?? []),
    ])
    const properties = Object.fromEntries(values.filter(([, value]) => value !== ''))
    try {
      checkProperties(properties, `${file}: row ${index + 1}`)
    } catch (error) {
      throw dataError((error as Error).message)
    }
    return withRowProperties(row, properties)
  })
}

/** `allowed` are the property's declared values. The empty text sets nothing. */
function readCell(name: string, cell: unknown, allowed: readonly unknown[]): unknown {
  if (Array.isArray(cell)) return cell.flatMap((item) => readCell(name, item, allowed))
  if (typeof cell === 'object') return cell
  const text = String(cell).trim()
  if (LIST_PROPERTIES.includes(name)) return text.split(',').flatMap((item) => item.trim() || [])
  const has = (type: string): boolean => allowed.some((value) => typeof value === type)
  const same = allowed.find((value) => String(value) === text)
  if (same !== undefined) return same
  if (SWITCH_PROPERTIES.includes(name) || has('boolean')) return readSwitch(text)
  // A comma before three digits may also separate thousands, so that cell stays text.
  const digits = text.normalize('NFKC').replace(/,(?!\d{3}$)/, '.')
  if ((name === 'retries' || has('number')) && /^[-+]?\d+(\.\d+)?(e[-+]?\d+)?$/i.test(digits)) return Number(digits)
  return typeof cell === 'string' ? text : cell
}
