/** Keeps a row's properties on the row, under an enumerable symbol so that `{ ...row }` keeps them too. */
import { ROW_PROPERTIES } from '../globals/shared-state'
import type { Properties } from './properties'

type Data = Record<string, unknown>

export function withRowProperties(data: Data, properties: Properties | undefined): Data {
  return properties ? { ...data, [ROW_PROPERTIES]: properties } : data
}

/** `data` is a copy. */
export function splitRow(row: object): { data: Data; properties: Properties | undefined } {
  const { [ROW_PROPERTIES]: properties, ...data } = row as { [ROW_PROPERTIES]?: Properties }
  return { data, properties }
}
