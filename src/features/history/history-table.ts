/** One environment's history in memory. Each test has a row of fixed size, so recording a run allocates little. */
import { textFingerprint } from '../../base/errors/cause'
import type { LastFailure, Outcome, RecentRun } from '../../base/model/events'
import type { PendingRerun } from '../reruns/pending-reruns'

export const DAY_MS = 86_400_000

export const LIMITS = {
  runs: 50,
  durations: 9,
  errorsPerTest: 5,
  errors: 10_000,
  responsesPerTest: 8,
  attemptsPerResponse: 200,
  /** Runs of any tests: for telling which tests failed together, and which journals are recorded. */
  comparedRuns: 200,
  tests: 200_000,
  days: 90,
}

/** One letter a run. `F` and `B` are copies under `--repeat` that failed or broke while another copy passed. */
export const OUTCOMES = { p: 'passed', k: 'flaky', f: 'failed', b: 'broken', F: 'failed', B: 'broken' } as const

export type Letter = keyof typeof OUTCOMES

// The offsets in a row, which are part of format version 1. Numbers are little-endian, and lists end with the newest.
/** Four bytes: days from the epoch to the last run that planned the test. */
const LAST_DAY = 0
/** The letter of its last run: under `--repeat`, the worst of the copies. */
const LAST_OUTCOME = 4
const RUN_COUNT = 5
const LETTERS = 6
/** Four bytes each, in milliseconds. */
const DURATIONS = LETTERS + LIMITS.runs
export const ROW_SIZE = DURATIONS + 4 * LIMITS.durations

/** Kept only for a test that has failed or flaked lately. */
export interface FailureDetails {
  /** Milliseconds lost to retries: one for each of its latest outcomes other than `p`. */
  lost: number[]
  /** Indexes into the table's `errors`. */
  errors: number[]
  /** When each run with an outcome other than `p` began. Earlier releases stored neither this nor `answers`. */
  runs?: number[] | undefined
  answers?: FailedResponse[] | undefined
  /** By the start of each of `runs`: the fingerprints of its errors. Its commit is in the table's `recordedRuns`. */
  causes?: Record<number, string> | undefined
  /** Set while its last outcome is a failure. */
  last?: Omit<LastFailure, 'id'> | undefined
  /** Its last outcome came from another machine's journal, so `--last-failed` leaves it out. */
  isForeign?: true | undefined
}

/** One run, however many shards and reruns it had. */
export interface RecordedRun extends RecentRun {
  /** By the id of each of its journals: when that began. */
  parts: Record<string, number>
  /** `--resume` may add to it. */
  unfinished?: true | undefined
}

/** One kind of failed response from one endpoint. */
export interface FailedResponse {
  method: string
  url: string
  answer: string
  /** When each failed attempt that got it began. */
  at: number[]
  /** If the attempts ended first: the longest that one waited, in milliseconds. */
  waited?: number
  /** A passing attempt has had a good answer from the endpoint, and not this one. */
  confirmed?: true
}

export class HistoryTable {
  /** Where each test's row starts. */
  readonly offsets = new Map<string, number>()
  failures = new Map<string, FailureDetails>()
  errors: string[] = []
  /** When each of the latest runs began. */
  runs: number[] = []
  /** Empty in a file of an earlier release, which stored only `runs`. */
  recordedRuns: RecordedRun[] = []
  /** By test id or by file. */
  pendingReruns = new Map<string, PendingRerun>()
  /** When each test's last attempt began, if its last run can be resumed, so that no result counts twice. */
  unfinished = new Map<string, string>()
  private bytes: Buffer
  private view: DataView
  private usedBytes: number

  constructor(ids: string[] = [], bytes: Buffer = Buffer.alloc(0)) {
    for (let index = 0; index < ids.length; index++) this.offsets.set(ids[index] as string, index * ROW_SIZE)
    this.bytes = bytes
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    this.usedBytes = bytes.length
  }

  addRow(id: string): number {
    if (this.usedBytes === this.bytes.length) {
      this.bytes = Buffer.concat([this.bytes], 2 * this.usedBytes + ROW_SIZE)
      this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length)
    }
    this.offsets.set(id, this.usedBytes)
    this.usedBytes += ROW_SIZE
    return this.usedBytes - ROW_SIZE
  }

  addOutcome(offset: number, letter: string, last: Letter, duration: number): void {
    const { bytes } = this
    bytes.copyWithin(offset + LETTERS, offset + LETTERS + 1, offset + DURATIONS)
    bytes.copyWithin(offset + DURATIONS, offset + DURATIONS + 4, offset + ROW_SIZE)
    bytes[offset + DURATIONS - 1] = letter.charCodeAt(0)
    bytes[offset + LAST_OUTCOME] = last.charCodeAt(0)
    bytes[offset + RUN_COUNT] = Math.min((bytes[offset + RUN_COUNT] as number) + 1, LIMITS.runs)
    this.view.setUint32(offset + ROW_SIZE - 4, Math.round(duration), true)
  }

  /** `back` counts from the newest outcome, which is 1. */
  removeOutcome(offset: number, back: number): void {
    const { bytes } = this
    bytes.copyWithin(offset + LETTERS + 1, offset + LETTERS, offset + DURATIONS - back)
    if (back <= LIMITS.durations)
      bytes.copyWithin(offset + DURATIONS + 4, offset + DURATIONS, offset + ROW_SIZE - 4 * back)
    bytes[offset + RUN_COUNT] = this.runCount(offset) - 1
  }

  /** The fingerprints of one of a test's outcomes other than `p`. `back` counts those from the newest, which is 1. */
  causesOf({ causes, runs, errors }: FailureDetails, back: number): string {
    const text = this.errors[errors.at(-back) ?? -1]
    return causes?.[runs?.at(-back) ?? 0] ?? (text === undefined ? '' : textFingerprint(text))
  }

  /** Undefined unless the test failed the last time it ran. */
  lastFailure(id: string): LastFailure | undefined {
    const [details, offset] = [this.failures.get(id), this.offsets.get(id)]
    if (!details || offset === undefined || !['failed', 'broken'].includes(this.last(offset) ?? '')) return undefined
    if (details.last) return { id, ...details.last }
    // An earlier release kept neither a run's id nor its commit.
    const inARow = Math.max(1, /[fb]*$/i.exec(this.letters(id))?.[0].length ?? 0)
    const start = details.runs?.slice(-inARow)[0] ?? this.day(offset) * DAY_MS
    const since = { runId: '', startedAt: new Date(start).toISOString() }
    return { id, cause: this.causesOf(details, 1), since, causeSince: since }
  }

  setDay(offset: number, day: number): void {
    this.view.setUint32(offset + LAST_DAY, day, true)
  }

  day(offset: number): number {
    return this.view.getUint32(offset + LAST_DAY, true)
  }

  last(offset: number): Outcome | undefined {
    return OUTCOMES[String.fromCharCode(this.bytes[offset + LAST_OUTCOME] as number) as Letter]
  }

  /** The test's outcomes, oldest first. Empty for an unknown test. */
  letters(id: string): string {
    const offset = this.offsets.get(id)
    if (offset === undefined) return ''
    return this.bytes.toString('latin1', offset + DURATIONS - this.runCount(offset), offset + DURATIONS)
  }

  durations(offset: number): number[] {
    const length = Math.min(this.runCount(offset), LIMITS.durations)
    return Array.from({ length }, (_, index) => this.view.getUint32(offset + ROW_SIZE - 4 * (index + 1), true))
  }

  /** The rows in the order of `offsets`, without those of deleted tests. */
  liveRows(): Buffer {
    if (this.offsets.size * ROW_SIZE === this.usedBytes) return this.bytes.subarray(0, this.usedBytes)
    return Buffer.concat([...this.offsets.values()].map((offset) => this.bytes.subarray(offset, offset + ROW_SIZE)))
  }

  private runCount(offset: number): number {
    return Math.min(this.bytes[offset + RUN_COUNT] as number, LIMITS.runs)
  }
}

export function outcomesOf(letters: string): Outcome[] {
  return [...letters].map((letter) => OUTCOMES[letter as Letter])
}

export function countFlakes(letters: string): number {
  return letters.replace(/[^kFB]/g, '').length
}
