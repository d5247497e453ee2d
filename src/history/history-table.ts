/** One environment's history in memory. Each test has a slot of fixed size, so recording a run allocates little. */
import type { Outcome } from '../model/events'

export const BOUNDS = {
  runs: 50,
  durations: 9,
  errorsOfTest: 5,
  errors: 10_000,
  errorLength: 200,
  tests: 200_000,
  days: 90,
}

/** One letter a run. `F` and `B` are copies under `--repeat` that failed or broke while another copy passed. */
export const OUTCOMES = { p: 'passed', k: 'flaky', f: 'failed', b: 'broken', F: 'failed', B: 'broken' } as const

export type Letter = keyof typeof OUTCOMES

// The offsets in a slot, which are part of format version 1. Numbers are little-endian, and lists end with the newest.
/** Four bytes: days from the epoch to the last run that planned the test. */
const DAY = 0
/** The letter of its last run: under `--repeat`, the worst of the copies. */
const LAST = 4
const RUN_COUNT = 5
const LETTERS = 6
/** Four bytes each, in milliseconds. */
const DURATIONS = LETTERS + BOUNDS.runs
export const SLOT_SIZE = DURATIONS + 4 * BOUNDS.durations

/** What is kept only for a test that has failed or flaked lately. */
export interface Setbacks {
  /** Milliseconds lost to retries: one for each of its latest outcomes other than `p`. */
  lost: number[]
  /** Indexes into the table's `errors`. */
  errors: number[]
}

export class HistoryTable {
  /** Where each test's slot starts. */
  readonly slots = new Map<string, number>()
  setbacks = new Map<string, Setbacks>()
  errors: string[] = []
  /** When each test's last attempt began, if the last run can be resumed, so that no result counts twice. */
  unfinished = new Map<string, string>()
  private bytes: Buffer
  private numbers: DataView
  private used: number

  constructor(ids: string[] = [], bytes: Buffer = Buffer.alloc(0)) {
    for (let index = 0; index < ids.length; index++) this.slots.set(ids[index] as string, index * SLOT_SIZE)
    this.bytes = bytes
    this.numbers = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    this.used = bytes.length
  }

  addSlot(id: string): number {
    if (this.used === this.bytes.length) {
      this.bytes = Buffer.concat([this.bytes], 2 * this.used + SLOT_SIZE)
      this.numbers = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length)
    }
    this.slots.set(id, this.used)
    this.used += SLOT_SIZE
    return this.used - SLOT_SIZE
  }

  addOutcome(slot: number, letter: string, last: Letter, duration: number): void {
    const { bytes } = this
    bytes.copyWithin(slot + LETTERS, slot + LETTERS + 1, slot + DURATIONS)
    bytes.copyWithin(slot + DURATIONS, slot + DURATIONS + 4, slot + SLOT_SIZE)
    bytes[slot + DURATIONS - 1] = letter.charCodeAt(0)
    bytes[slot + LAST] = last.charCodeAt(0)
    bytes[slot + RUN_COUNT] = Math.min((bytes[slot + RUN_COUNT] as number) + 1, BOUNDS.runs)
    this.numbers.setUint32(slot + SLOT_SIZE - 4, Math.round(duration), true)
  }

  setDay(slot: number, day: number): void {
    this.numbers.setUint32(slot + DAY, day, true)
  }

  day(slot: number): number {
    return this.numbers.getUint32(slot + DAY, true)
  }

  last(slot: number): Outcome | undefined {
    return OUTCOMES[String.fromCharCode(this.bytes[slot + LAST] as number) as Letter]
  }

  /** The test's outcomes, oldest first. Empty for an unknown test. */
  letters(id: string): string {
    const slot = this.slots.get(id)
    if (slot === undefined) return ''
    return this.bytes.toString('latin1', slot + DURATIONS - this.runCount(slot), slot + DURATIONS)
  }

  durations(slot: number): number[] {
    const length = Math.min(this.runCount(slot), BOUNDS.durations)
    return Array.from({ length }, (_, index) => this.numbers.getUint32(slot + SLOT_SIZE - 4 * (index + 1), true))
  }

  /** The slots in the order of `slots`, without those of deleted tests. */
  packed(): Buffer {
    if (this.slots.size * SLOT_SIZE === this.used) return this.bytes.subarray(0, this.used)
    return Buffer.concat([...this.slots.values()].map((slot) => this.bytes.subarray(slot, slot + SLOT_SIZE)))
  }

  private runCount(slot: number): number {
    return Math.min(this.bytes[slot + RUN_COUNT] as number, BOUNDS.runs)
  }
}

export function outcomesOf(letters: string): Outcome[] {
  return [...letters].map((letter) => OUTCOMES[letter as Letter])
}

export function countFlakes(letters: string): number {
  return letters.replace(/[^kFB]/g, '').length
}
