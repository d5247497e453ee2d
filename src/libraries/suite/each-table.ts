/** Reads the table of `it.each` or `describe.each`, and gives each row its title. */

import type { Properties } from '../../base/values/properties'
import { splitRow } from '../../base/values/properties'
import { showValue } from '../../base/values/to-json'
import { describeType, fieldOf, isPlainObject } from '../../base/values/type-checks'
import { multiplyRows, numbering, showCell } from '../../core/discover/rows'

export interface TableRow {
  /** The arguments that the row passes to the function. */
  values: readonly unknown[]
  /** Set if every row of the table is a plain object. */
  row: Record<string, unknown> | undefined
  /** What `row()` gave it. */
  properties?: Properties | undefined
  /** Every row of the table. */
  table: readonly unknown[]
}

const PLACEHOLDER = /%[sdifjop#$%]|\$#|\$[A-Za-z_]\w*(?:\.\w+)*/g

export function parseTable(table: unknown, label: string): TableRow[] {
  if (!Array.isArray(table)) throw new TypeError(`${label} takes an array of rows, but got ${describeType(table)}.`)
  if ('raw' in table) throw new TypeError(`${label} takes no template. Write the rows as objects: [{ a: 1, b: 2 }].`)
  if (table.length === 0) {
    throw new TypeError(`${label} got no rows, so its tests would vanish. Give it a row, or use .skip.`)
  }
  const rows: unknown[] = [...table]
  if (rows.every(isPlainObject)) {
    return rows.map((given) => {
      const { data, properties } = splitRow(given)
      const row = properties ? data : given
      return { values: [row], row, properties, table }
    })
  }
  if (!rows.every(Array.isArray)) return rows.map((value) => ({ values: [value], row: undefined, table }))
  // Short rows are padded, so that `provided` is at the same parameter position for every row.
  const length = rows.reduce((widest, row) => Math.max(widest, row.length), 0)
  return rows.map((row) => ({ values: Array.from({ length }, (_, index) => row[index]), row: undefined, table }))
}

/** A title with no placeholder gets the row's label, as under `@each`. Equal titles are numbered. */
export function rowTitles(title: string, rows: readonly TableRow[]): string[] {
  const filled = rows.map((row, index) => fillPlaceholders(title, row, index))
  if (filled.every((text) => text === title.replaceAll('%%', '%'))) {
    const table = rows.map(({ row, values }) => row ?? Object.fromEntries(values.entries()))
    return multiplyRows([table]).map(({ label }) => `${filled[0]}[${label}]`)
  }
  return filled.map(numbering())
}

function fillPlaceholders(title: string, { values, row }: TableRow, index: number): string {
  let next = 0
  return title.replace(PLACEHOLDER, (placeholder) => {
    if (placeholder === '%%') return '%'
    if (placeholder === '%#' || placeholder === '$#') return String(index)
    if (placeholder === '%$') return String(index + 1)
    if (placeholder.startsWith('%')) return next < values.length ? format(placeholder, values[next++]) : placeholder
    const path = placeholder.slice(1).split('.')
    return row && Object.hasOwn(row, path[0] as string) ? showCell(path.reduce<unknown>(fieldOf, row)) : placeholder
  })
}

function format(placeholder: string, value: unknown): string {
  if (placeholder === '%i' && typeof value === 'number') return String(Math.trunc(value))
  return showCell(
    typeof value === 'string' && 'jop'.includes(placeholder[1] as string) ? showValue(value, Infinity) : value,
  )
}
