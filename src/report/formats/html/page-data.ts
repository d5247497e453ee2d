/** What the reporter hands to the page's script. Times are milliseconds from the start of the run. */
import type { StepProgress } from '../../../base/model/attempt-progress'
import type * as Events from '../../../base/model/events'
import type { TestRecord } from '../../../base/model/run-record'
import type { Excuse } from '../../text/excuses'
import type { Link } from '../../text/links'

/** Plain text holds no control characters, so these two can mark a coloured part: start, colour, start, text, end. */
export const COLOR_START = '\x01'
export const COLOR_END = '\x02'

export interface PageError {
  /** Where it arose. */
  title: string
  /** Message, diff, code frame, stack and causes, with colour markers. */
  text: string
}

export type PageFile =
  { contentType: string; base64: string } | { contentType: string; url: string } | { problem: string }

export interface PageAttachment extends Events.AttachmentRecord {
  /** An index into `PageData.files`. The live page has none, and asks its server by `path`. */
  file?: number
  /** If it is the new content of a snapshot, the baseline that it would replace. */
  baseline?: string
}

export interface PageRequest extends Omit<Events.RequestRecord, 'startedAt'> {
  /** From the start of its attempt, shared set-up included. */
  start: number
}

/** What differed between a flaky test's failed attempt and its passing one. */
export interface PageComparison {
  sentences: string[]
  /** The failed one first. `marked` is the index of the request that differed, or -1. */
  sides: { attempt: number; marked: number }[]
}

/** Empty texts and lists are left out, since most attempts have none. */
export interface PageAttempt extends Pick<Events.AttemptRecord, 'attempt' | 'threadID' | 'duration' | 'incidents'> {
  /** Only the live page shows an attempt that is running. */
  status: Events.Status | 'running'
  /** In a merged run, its shard and its thread there. */
  thread?: string
  start: number
  /** Time spent on set-up that other tests share, before `start`. */
  sharedDuration?: number
  /** Why it does not count: `in an outage`. */
  excused?: string
  /** What made it broken, and what it left behind. */
  notices?: string[]
  trace?: { text: string; url?: string }
  stdout?: string
  stderr?: string
  errors?: PageError[]
  steps?: StepProgress[]
  attachments?: PageAttachment[]
  requests?: PageRequest[]
  requestsLeftOut?: number
}

export interface PageTest extends Events.TestInfo, Pick<TestRecord, 'outcome' | 'change' | 'knownIssue'> {
  links?: Link[]
  failsRun: boolean
  /** In the order in which they ran, with the excused ones. */
  attempts: PageAttempt[]
  /** Its main error on one line, why it did not run, or why it is meant to fail. */
  note?: string
  /** Tests that failed for one reason have the same `key`. */
  cause?: { key: string; place: string }
  comparison?: PageComparison
  /** Why a failure of it does not fail the run. */
  excuse?: Excuse
  /** Since when it fails, and why an excuse does not cover that. */
  notices?: string[]
  /** It passed under `@failing`. */
  failedAsExpected?: true
  rerun: string
  /** On the live page: an attempt is under way. */
  running?: true
  /** On the live page: the result is from before the run that is shown. */
  earlier?: true
  /** On the live page: the environment's `forbid` keeps it from starting. */
  forbidden?: true
}

export const VERDICTS = { passed: 'Run passed', failed: 'Run failed', running: 'Running', none: 'No run yet' }

export interface PageRun {
  state: keyof typeof VERDICTS
  /** On the live page, a heading in place of the verdict, which does not tell of results from other runs. */
  title?: string
  testCount: number
  env: string
  with: string[]
  startedAt: string
  duration: number
  gate?: Events.GateResult
  /** Such as `4 threads` and `shard 1/3`. */
  facts: string[]
  notices: string[]
  errors: PageError[]
  pauses: { label: string; start: number; end: number }[]
}

/** A cause of failures, as the console has it. */
export interface PageProblem {
  ids: string[]
  isNew: boolean
  excuse?: string
  /** Its projects, owners, tickets and first bad commit. */
  facts: string[]
  links: Link[]
}

export interface PageData extends PageRun {
  problems: { title: string; causes: PageProblem[] }
  /** Oldest first, and this run last. */
  recentRuns: Events.RecentRun[]
  files: PageFile[]
  tests: PageTest[]
}
