/** Multiplies the tables of `@each` and `it.each` into labelled rows. */
import type { Row } from '../../decorators/metadata'
import { showValue } from '../model/to-json'

export interface LabelledRow {
  row: Row
  label: string
}

const LONGEST_VALUE = 80

export function multiplyRows(tables: readonly (readonly Row[])[]): LabelledRow[] {
  let rows: LabelledRow[] = [{ row: {}, label: '' }]
  for (const [index, table] of tables.entries()) {
    const labels = labelsOf(table)
    rows = rows.flatMap(({ row, label }) =>
      table.map((more, at) => ({ row: { ...row, ...more }, label: `${label}${index > 0 ? ', ' : ''}${labels[at]}` })),
    )
  }
  return rows
}

/** Rows that merely look alike get a number. Two that a user gave one label stay alike, and are reported. */
function labelsOf(table: readonly Row[]): string[] {
  const seen = new Map<string, number>()
  return table.map((row) => {
    if (row.label !== undefined) return typeof row.label === 'string' ? row.label : showValue(row.label)
    const label = Object.values(row).map(showCell).join(', ')
    const count = (seen.get(label) ?? 0) + 1
    seen.set(label, count)
    return count === 1 ? label : `${label} #${count}`
  })
}

/** A value that is too long is left out whole, since the start of a secret would escape masking. */
export function showCell(value: unknown): string {
  const text = typeof value === 'string' && /^[^\p{Cc}]+$/u.test(value) ? value : showValue(value, Infinity)
  return text.length > LONGEST_VALUE ? `(${text.length} characters)` : text
}
