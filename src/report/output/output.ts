/** The output that a reporter writes to, and the settings that every reporter gets. */
import type { Mask } from '../../base/values/mask'

export interface ReportOutput {
  write(text: string): void
}

/** The real stdout and stderr. `process.stdout.write` is patched to capture the output of tests. */
export interface Terminal {
  write(text: string): void
  writeError(text: string): void
  isTTY: boolean
  columns(): number
  /** Under GitHub Actions, workflow commands are escaped unless `work` writes them. */
  allowWorkflowCommands?<T>(work: () => T): T
  /** Keeps other writers off stdout. */
  reserveStdout?(): Promise<void>
}

export interface ReportSettings {
  /** Absolute. */
  root: string
  quiet: boolean
  verbose: boolean
  maxStack: boolean | number
  /** For JUnit, as the config lists it. Missing for a report that the config does not list. */
  strict?: boolean | undefined
  /** For HTML: attachments that do not fit in the page go to a folder beside `file`, which is the report's own. */
  largeAttachments?: boolean | undefined
  file?: string
  terminal: Terminal
  /** Hides secrets in text that comes from no event: lines of source, and a reporter's own error. */
  mask?: Mask
}
