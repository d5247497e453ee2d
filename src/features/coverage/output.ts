/** What coverage and profiles share: their folders and their tables. */
import { accessSync, constants, mkdirSync } from 'node:fs'
import { relative } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import { writeProblem } from '../../base/os/write-problem'

export const shown = (dir: string): string => relative(process.cwd(), dir) || '.'

/** Finds out before the tests run, and not after, that a folder cannot be written. */
export function prepareFolder(dir: string, what: string, removeStale: () => void): void {
  try {
    mkdirSync(dir, { recursive: true })
    accessSync(dir, constants.W_OK)
    removeStale()
  } catch (error) {
    throw new UsageError(`Cannot write ${what} to ${shown(dir)}: ${writeProblem(error) ?? (error as Error).message}.`)
  }
}

/** `sides` has an `l` or an `r` for each column. */
export function columns(rows: readonly string[][], sides: string): string[] {
  const widths = [...sides].map((_, at) => rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0))
  const pad = (cell: string, at: number): string =>
    sides[at] === 'r' ? cell.padStart(widths[at] as number) : cell.padEnd(widths[at] as number)
  return rows.map((row) => `  ${row.map(pad).join('  ')}`.trimEnd())
}
