/** Multiplies the tables of `@each` and `it.each` into labelled rows. */
import { plainError } from '../../base/errors/error-record'
import type { Row } from '../../base/model/rows'
import { mergeProperties, type Properties, splitRow } from '../../base/values/properties'
import { showValue } from '../../base/values/to-json'

export interface RowChoice {
  label: string
  /** The start of the label, from the tables of the class. */
  classRow?: string | undefined
  /** Which row of each table. */
  indexes: number[]
}

const MAX_CELL_LENGTH = 80

export function multiplyRows(tables: readonly (readonly Row[])[], classTables = 0): RowChoice[] {
  let choices: RowChoice[] = [{ label: '', indexes: [] }]
  for (const [index, table] of tables.entries()) {
    const labels = labelsOf(table)
    choices = choices.flatMap(({ label, indexes, classRow }) =>
      labels.map((more, at) => ({
        label: index > 0 ? `${label}, ${more}` : more,
        indexes: [...indexes, at],
        classRow,
      })),
    )
    if (index < classTables) for (const each of choices) each.classRow = each.label
  }
  return choices
}

/** Joins one row of each table. A later table wins, but tags add up. */
export function combineRows(parts: readonly Row[]): { row: Row; properties: Properties | undefined } {
  let row: Row | undefined
  let merged: Properties | undefined
  for (const { data, properties } of parts.map(splitRow)) {
    row = row ? { ...row, ...data } : data
    if (properties) merged = mergeProperties(merged ?? {}, properties)
  }
  return { row: row ?? {}, properties: merged }
}

/** The name of a test shows a value of each table, so it must not run with another. */
export function replacedKeyProblem(tables: readonly (readonly Row[])[]): string | undefined {
  const earlier = new Map<string, Set<unknown>>()
  for (const table of tables.length > 1 ? tables : []) {
    for (const key of new Set(table.flatMap(Object.keys))) {
      const values = table.flatMap((row) => (key in row ? [row[key]] : []))
      if (key !== 'label' && earlier.has(key) && new Set([...(earlier.get(key) ?? []), ...values]).size > 1)
        return `has "${key}" in two tables of @each, so it never runs with the outer table's value. Rename one of the keys.`
      earlier.set(key, new Set(values))
    }
  }
  return undefined
}

/** Equal generated labels get a number. Equal `label` values stay equal, and discovery reports the duplicate id. */
function labelsOf(table: readonly Row[]): string[] {
  const numbered = numbering()
  return table.map((row) => {
    if (row.label === undefined) return numbered(Object.values(row).map(showCell).join(', '))
    return typeof row.label === 'string' ? row.label : showValue(row.label)
  })
}

/** Returns a function that gives `a`, `a #2`, `a #3` for equal texts. */
export function numbering(): (text: string) => string {
  const seen = new Map<string, number>()
  return (text) => {
    const count = (seen.get(text) ?? 0) + 1
    seen.set(text, count)
    return count === 1 ? text : `${text} #${count}`
  }
}

/** A value that is too long is left out and not truncated, since a truncated secret would not be masked. */
export function showCell(value: unknown): string {
  const text = typeof value === 'string' && /^[^\p{Cc}]+$/u.test(value) ? value : showValue(value, Infinity)
  return text.length > MAX_CELL_LENGTH ? `(${text.length} characters)` : text
}

/** Each row becomes a test, and the whole plan is held in memory. */
export const MAX_ROWS = 100_000

export function tooManyRows(source: string): Error {
  const fix = 'Split the data, or check many rows in one test.'
  return dataError(`${source} gives more than ${MAX_ROWS.toLocaleString('en')} rows, which is the limit. ${fix}`)
}

export const dataError = (message: string, options?: ErrorOptions): Error => plainError('DataError', message, options)
