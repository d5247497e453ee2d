/** Makes a method's tests from the tables of its `@each`. */
import type { EachRow, TestDefinition } from '../../../base/model/definition'
import type { ErrorRecord } from '../../../base/model/events'
import type { JsonRow, ProvidedRow, Row, RowTable } from '../../../base/model/rows'
import type { Properties } from '../../../base/values/properties'
import { withRowProperties } from '../../../base/values/properties'
import { combineRows, multiplyRows } from '../rows'

/** What tells the tests of one method apart. */
export interface Variant {
  name: string
  each?: EachRow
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
  const combine = (parts: readonly (JsonRow | number)[]): ReturnType<typeof combineRows> =>
    combineRows(
      parts.map((part, table) =>
        typeof part === 'number' ? (written[table]?.[part] as Row) : withRowProperties(part.data, part.properties),
      ),
    )
  if (tables.every(Array.isArray)) {
    return multiplyRows(written, classTables).map(({ label, classRow, indexes }) => {
      const { row, properties } = combine(indexes)
      return create({ name: `${title}[${label}]`, properties, each: { kind: 'written', values: row, classRow } })
    })
  }

  function variantOf(source: ProvidedRow): Variant {
    if ('error' in source) return { name: title, error: source.error, each: { kind: 'failed', source } }
    const { label, classRow, parts } = source
    const { row, properties } = combine(parts)
    return { name: `${title}[${label}]`, properties, each: { kind: 'provided', values: row, classRow, source } }
  }
  const make = (source: ProvidedRow): TestDefinition =>
    Object.assign(create(variantOf(source)), { loadsAfter: template.loadsAfter })
  const template = create({ name: title, error: NOT_CALLED, each: { kind: 'template', tables, classTables, make } })
  return [template]
}
