/** What an attempt asks of the run, whichever process it is in. All of it is plain JSON. */
import type { ErrorRecord, RequestRecord } from './events'

/** How the making of a value ended. The value is JSON text, so that each user parses a copy; `undefined` has none. */
export type RunValue = { json?: string | undefined } | { error: ErrorRecord } | { skipReason: string }

/** The run's features answer these. */
export type FeatureQuestion =
  /** A cleanup's try has failed after `elapsed` ms. Waits for the end of an outage or a rate limit, and says whether there was one. */
  | { kind: 'recover'; elapsed: number; rateLimitedBy: RequestRecord | undefined }
  /** Waits until `rateLimit` allows one more request. `requestArrived` follows once the server has it, or never will. */
  | { kind: 'sendRequest' | 'requestArrived'; key: string }
  /** A setup project of a Playwright Test suite has set these environment variables. */
  | { kind: 'setVariables'; values: Record<string, string | undefined> }

export type RunQuestion =
  | { kind: 'feature'; question: FeatureQuestion }
  /** Asks for a fixture of scope `run`, which the run builds if it has not yet. */
  | { kind: 'fixture'; key: string; name: string }
  /** Asks for a value that the first to ask must make. With `again`, one that is already made is replaced. */
  | { kind: 'claim'; key: string; again: boolean }
  /** Ends a claim. Without a value, the next to ask makes it. */
  | { kind: 'publish'; key: string; value?: RunValue | undefined }

/** `isClaimed`: the asker must make the value, and then publish it. */
export type RunAnswer = RunValue | { isClaimed: true }
