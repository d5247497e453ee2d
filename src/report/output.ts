/** Where a report goes, and what every reporter is told about the run's surroundings. */

export interface ReportOutput {
  write(text: string): void
}

/** The real stdout and stderr. `process.stdout.write` is patched to capture the output of tests. */
export interface Terminal {
  write(text: string): void
  writeError(text: string): void
  isTTY: boolean
  columns(): number
}

export interface ReportSettings {
  /** Absolute. */
  root: string
  quiet: boolean
  verbose: boolean
  maxStack: boolean
  terminal: Terminal
}
