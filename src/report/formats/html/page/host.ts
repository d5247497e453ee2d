/** What differs between the report as a file and the live page of `staf ui`. */
import type { PageAttachment, PageFile, PageTest } from '../page-data'
import type { Child } from './dom'

export interface PageHost {
  fileOf(attachment: PageAttachment): PageFile
  /** Controls for the row of a test or of a group. `tests` gives its present tests. */
  rowActions?(label: string, tests: () => PageTest[]): Child
  testActions?(test: PageTest): Child
  attachmentActions?(attachment: PageAttachment, test: PageTest): Child
}
