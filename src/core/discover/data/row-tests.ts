/** Makes a method's tests from the tables of its `@each`. */
import type { TestDefinition } from '../../../base/model/definition'
import type { ErrorRecord } from '../../../base/model/events'
import type { ProvidedRow, Row, RowTable } from '../../../base/model/rows'
import type { Properties } from '../../../base/values/properties'
import { withRowProperties } from '../../../base/values/properties'
import { combineRows, multiplyRows } from '../rows'

/** What tells the tests of one method apart. */
export interface Variant {
  name: string
  row?: Row
  classRow?: string | undefined
  /** The row's own. */
  properties?: Properties | undefined
  /** Why the method has no rows. The test throws it, and does not call the method. */
  error?: ErrorRecord
}

const dataError = (message: string): ErrorRecord => ({ name: 'DataError', message, stack: '' })

const NO_ROWS = dataError('@each got no rows, so there is nothing to test. Give it a row, or use @skip.')
const NOT_CALLED = dataError('The provider of @each was not called: only a run calls it, and not for a skipped test.')

/** With a provider or an empty table, it gives one test that stands for the method, and is broken if it runs. */
export function testsForRows(
  tables: readonly RowTable[],
  classTables: number,
  title: string,
  create: (variant: Variant) => TestDefinition,
): TestDefinition[] {
  if (tables.some((table) => Array.isArray(table) && table.length === 0))
    return [create({ name: title, error: NO_ROWS })]
  const written = tables as readonly (readonly Row[])[]
  const createFor = ({
    label,
    classRow,
    parts,
  }: Omit<Extract<ProvidedRow, { label: string }>, 'templateId'>): TestDefinition => {
    const rows = parts.map((part, table) =>
      typeof part === 'number' ? (written[table]?.[part] as Row) : withRowProperties(part.data, part.properties),
    )
    return create({ name: `${title}[${label}]`, classRow, ...combineRows(rows) })
  }
  if (tables.every(Array.isArray))
    return multiplyRows(written, classTables).map((choice) => createFor({ ...choice, parts: choice.indexes }))

  const template = create({ name: title, error: NOT_CALLED })
  const make = (providedRow: ProvidedRow): TestDefinition => {
    const test = 'error' in providedRow ? create({ name: title, error: providedRow.error }) : createFor(providedRow)
    return Object.assign(test, { providedRow, loadsAfter: template.loadsAfter })
  }
  return [Object.assign(template, { rowTemplate: { tables, classTables, make } })]
}
