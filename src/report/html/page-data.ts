/** What the reporter hands to the page's script. Times are milliseconds from the start of the run. */
import type { IncidentRecord, Json, Outcome, Status, StepRecord } from '../../model/events'
import type { Summary } from '../../model/run-record'

/** Plain text holds no control characters, so these two can mark a coloured part: start, colour, start, text, end. */
export const PAINT_START = '\x01'
export const PAINT_END = '\x02'

export interface PageError {
  /** Where it arose. */
  title: string
  /** Message, diff, code frame, stack and causes, with paint marks. */
  text: string
}

export type PageFile = { contentType: string; base64: string } | { problem: string }

export interface PageAttachment {
  name: string
  path: string
  /** An index into `PageData.files`. */
  file: number
}

/** Empty texts and lists are left out, since most attempts have none. */
export interface PageAttempt {
  attempt: number
  status: Status
  threadID: number
  start: number
  duration: number
  excused?: true
  stdout?: string
  stderr?: string
  errors?: PageError[]
  steps?: StepRecord[]
  attachments?: PageAttachment[]
  incidents?: IncidentRecord[]
}

export interface PageTest {
  file: string
  line: number
  className: string
  name: string
  properties: { [key: string]: Json }
  outcome: Outcome
  failsRun: boolean
  /** In the order in which they ran, with the excused ones. */
  attempts: PageAttempt[]
  /** Its main error on one line, or why it did not run. */
  note?: string
  /** An index into `PageData.causes`. */
  cause?: number
  quarantine?: string
  recent?: Outcome[]
  rerun: string
}

export interface PageData {
  passed: boolean
  env: string
  startedAt: string
  duration: number
  /** Such as `4 threads` and `shard 1/3`. */
  facts: string[]
  summary: Summary
  notices: string[]
  errors: PageError[]
  pauses: { label: string; start: number; end: number }[]
  causes: { headline: string; place: string }[]
  files: PageFile[]
  tests: PageTest[]
}
