/** Lays rows out as a table. */

/** `sides` has an `l` or an `r` for each column. */
export function columns(rows: readonly string[][], sides: string): string[] {
  const widths = [...sides].map((_, at) => rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0))
  const pad = (cell: string, at: number): string =>
    sides[at] === 'r' ? cell.padStart(widths[at] as number) : cell.padEnd(widths[at] as number)
  return rows.map((row) => `  ${row.map(pad).join('  ')}`.trimEnd())
}
