/** Where a report goes, and what every reporter is told about the run's surroundings. */
import type { Mask } from '../model/mask'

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
  /** Hides secrets in text that comes from no event: lines of source, and a reporter's own error. */
  mask?: Mask
}
