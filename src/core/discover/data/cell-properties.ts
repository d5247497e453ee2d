/** Makes properties of a row's cells, for `rowsFrom(path, { properties })`. */
import { plainError } from '../../../base/errors/error-record'
import { unknownName } from '../../../base/errors/suggest'
import type { Row, RowFileContext } from '../../../base/model/rows'
import {
  checkProperties,
  LIST_PROPERTIES,
  readSwitch,
  SWITCH_PROPERTIES,
  withRowProperties,
} from '../../../base/values/properties'

export function withCellProperties(
  rows: Row[],
  columns: readonly string[],
  file: string,
  { declared }: RowFileContext,
): Row[] {
  const known = [...new Set(rows.flatMap(Object.keys))]
  const missing = columns.find((column) => !known.includes(column))
  if (missing !== undefined)
    throw plainError('DataError', `${file}: properties: ${unknownName('column', missing, known)}`)
  return rows.map((row, index) => {
    const values = columns.map((column) => [
      column,
      readCell(column, row[column] ?? '', declared?.[column]?.values ?? []),
    ])
    const properties = Object.fromEntries(values.filter(([, value]) => value !== ''))
    try {
      checkProperties(properties, `${file}: row ${index + 1}`)
    } catch (error) {
      throw plainError('DataError', (error as Error).message)
    }
    return withRowProperties(row, properties)
  })
}

/** `allowed` are the property's declared values. The empty text sets nothing. */
function readCell(name: string, cell: unknown, allowed: readonly unknown[]): unknown {
  if (typeof cell === 'object') return cell
  const text = String(cell).trim()
  if (LIST_PROPERTIES.includes(name)) return text.split(',').flatMap((item) => item.trim() || [])
  const has = (type: string): boolean => allowed.some((value) => typeof value === type)
  const same = allowed.find((value) => String(value) === text)
  if (same !== undefined) return same
  if (SWITCH_PROPERTIES.includes(name) || has('boolean')) return readSwitch(text)
  if ((name === 'retries' || has('number')) && /^[-+]?\d+(\.\d+)?$/.test(text)) return Number(text)
  return typeof cell === 'string' ? text : cell
}
