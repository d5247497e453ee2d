/** The rows of `@each`, and how a test whose row came from a provider is made again in another process. */
import type { ErrorRecord, Json } from './events'
import type { Vars } from './test'

export type Row = Record<string, unknown>

/** Returns an array of rows, or a promise of one. */
export type RowProvider = (run: { env: string; vars: Vars }) => unknown

export type RowTable = readonly Row[] | RowProvider

export interface JsonRow {
  data: Record<string, Json>
  properties?: Record<string, Json>
}

/** `templateId` is the id of the test that stands for the method until its providers are called. */
export type ProvidedRow =
  | {
      templateId: string
      label: string
      classRow?: string | undefined
      /** For each table: the row that its provider gave, or the index of a row that is written in the source. */
      parts: (JsonRow | number)[]
    }
  | { templateId: string; error: ErrorRecord }

/** What `rowsFrom` needs to know of the run. */
export interface RowFileContext {
  /** The folder of the test file. A provider that reads this is called again for each further folder. */
  readonly folder?: string | undefined
  /** The config's `properties`. */
  declared?: Record<string, { values?: readonly unknown[] }> | undefined
}
