/** What a running test sees of itself. */
import type { Duration } from '../values/duration'
import type { Phase } from './events'

/** `testName`, `testClassName`, `tags`, and whatever the suite sets. */
export interface TestProperties {
  testName: string
  testClassName: string
  tags: string[]
  timeout?: Duration
  // biome-ignore lint/suspicious/noExplicitAny: properties are the suite's own, and are read without casts
  [key: string]: any
}

export type AttachmentSource =
  string | Uint8Array | { body: string | Uint8Array; contentType?: string } | { path: string; contentType?: string }

export interface TestContext {
  readonly properties: TestProperties
  /** Counts from 1. */
  readonly attempt: number
  readonly threadID: number
  /** Aborts at the deadline, or when the run is interrupted. */
  readonly signal: AbortSignal
  /** The attempt's errors so far. */
  readonly errors: readonly (Error & { readonly phase: Phase })[]
  /** Runs `body` as a named step, which reports show with its time and result. */
  step<T>(title: string, body: () => T | PromiseLike<T>): Promise<T>
  /** Keeps text, bytes or a copy of a file with this attempt. */
  attach(name: string, source: AttachmentSource, contentType?: string): void
  /** Ends the attempt as skipped. */
  skip(reason?: string): never
  /** Runs `cleanup` when the attempt ends, however it ends. The last one added runs first. */
  onCleanup(cleanup: () => unknown, options?: { name?: string }): void
  /** Fails the test unless it makes exactly `count` assertions with `staf/assert` or `staf/expect`. */
  plan(count: number): void
  /** Delays, answers or breaks requests for the rest of this attempt, as in `'POST /api/cart delay 800ms'`. */
  disturb(line: string): void
  /** The id in its requests' `traceparent` headers. Missing unless the config has `traceparent`. */
  readonly traceId?: string
}
