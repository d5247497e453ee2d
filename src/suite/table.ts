/** Reads the table of `it.each` or `describe.each`, and gives each row its title. */
import { multiplyRows, showCell } from '../discover/rows'
import { showValue } from '../model/to-json'
import { fieldOf, isPlainObject, kindOf } from '../model/values'

export interface TableRow {
  /** The arguments that the row stands for. */
  values: readonly unknown[]
  /** Set if every row of the table is a plain object. */
  row: Record<string, unknown> | undefined
}

const PLACEHOLDER = /%[sdifjop#$%]|\$#|\$[A-Za-z_]\w*(?:\.\w+)*/g

export function readTable(table: unknown, what: string): TableRow[] {
  if (!Array.isArray(table)) throw new TypeError(`${what} takes an array of rows, but got ${kindOf(table)}.`)
  if ('raw' in table) throw new TypeError(`${what} takes no template. Write the rows as objects: [{ a: 1, b: 2 }].`)
  if (table.length === 0) {
    throw new TypeError(`${what} got no rows, so its tests would vanish. Give it a row, or use .skip.`)
  }
  const rows: unknown[] = [...table]
  if (rows.every(isPlainObject)) return rows.map((row) => ({ values: [row], row }))
  if (!rows.every(Array.isArray)) return rows.map((value) => ({ values: [value], row: undefined }))
  // Short rows are filled up, so that `provided` has one place among the parameters.
  const length = rows.reduce((widest, row) => Math.max(widest, row.length), 0)
  return rows.map((row) => ({ values: Array.from({ length }, (_, index) => row[index]), row: undefined }))
}

/** A title with no placeholder gets the row's label, as under `@each`. Titles that come out alike get a number. */
export function titlesOf(title: string, rows: readonly TableRow[]): string[] {
  const filled = rows.map((row, index) => fillIn(title, row, index))
  if (filled.every((text) => text === title.replaceAll('%%', '%'))) {
    const table = rows.map(({ row, values }) => row ?? Object.fromEntries(values.entries()))
    return multiplyRows([table]).map(({ label }) => `${filled[0]}[${label}]`)
  }
  const seen = new Map<string, number>()
  return filled.map((text) => {
    const count = (seen.get(text) ?? 0) + 1
    seen.set(text, count)
    return count === 1 ? text : `${text} #${count}`
  })
}

function fillIn(title: string, { values, row }: TableRow, index: number): string {
  let next = 0
  return title.replace(PLACEHOLDER, (mark) => {
    if (mark === '%%') return '%'
    if (mark === '%#' || mark === '$#') return String(index)
    if (mark === '%$') return String(index + 1)
    if (mark.startsWith('%')) return next < values.length ? format(mark, values[next++]) : mark
    const path = mark.slice(1).split('.')
    return row && Object.hasOwn(row, path[0] as string) ? showCell(path.reduce<unknown>(fieldOf, row)) : mark
  })
}

function format(mark: string, value: unknown): string {
  if (mark === '%i' && typeof value === 'number') return String(Math.trunc(value))
  return showCell(typeof value === 'string' && 'jop'.includes(mark[1] as string) ? showValue(value, Infinity) : value)
}
