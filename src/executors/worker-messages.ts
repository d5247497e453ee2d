/** What a worker and its parent tell each other: a line of JSON for each message, on descriptors that no test uses. */
import type { Readable } from 'node:stream'
import type { Overrides } from '../../config/resolve'
import type { PhaseErrorRecord, RunErrorRecord } from '../model/events'
import type { Blame } from './blame'
import type { StreamName } from './terminal'
import type { Carried, WireEnding, WireJob } from './wire'

/** The worker reads the first and writes the second. Its watchdog thread writes the third. */
export const DESCRIPTORS = { orders: 3, news: 4, pulse: 5 } as const

export interface WorkerSetup {
  /** The config file, or the root of a project that has none. */
  source: string | { root: string }
  env: string
  overrides: Overrides
  vars: Carried
  runFolder: string
  argv: string[]
}

export type Order =
  | { type: 'start'; setup: WorkerSetup }
  | { type: 'run'; job: WireJob }
  | { type: 'release'; serial: number; scopes: string[] }
  | { type: 'abort'; reason: string }
  /** Answers `stalled`: no more work is coming that could end the wait. */
  | { type: 'giveUp' }
  | { type: 'close' }

export type News =
  /** With the secrets of its config, which a parent that loads none cannot know. */
  | { type: 'ready'; secrets: Record<string, string> }
  | { type: 'cannotStart'; error: RunErrorRecord }
  | { type: 'ended'; id: string; ending: WireEnding }
  | { type: 'released'; serial: number }
  | { type: 'aborted' }
  /** Every teardown has run. */
  | { type: 'closed' }
  /** Its event loop ran dry with work unfinished, after this many orders. */
  | { type: 'stalled'; orders: number }
  /** With `id`, a copy of what that attempt printed, in case it never ends. */
  | { type: 'output'; stream: StreamName; text: string; id?: string }
  | { type: 'lateError'; id: string; attempt: number; error: PhaseErrorRecord }
  | { type: 'runError'; error: RunErrorRecord }
  | { type: 'warning'; message: string }
  /** It is about to send itself this signal. */
  | { type: 'dying'; signal: string; blame: Blame }
  /** Its event loop is blocked for good, and it waits to be killed. */
  | { type: 'stuck'; blame: Blame }

// Saved before a test can replace them.
const { parse, stringify } = JSON

export function encode(message: Order | News): string {
  return `${stringify(message)}\n`
}

/** A last line that a crash has torn is dropped. */
export function readMessages<Message>(stream: Readable, take: (message: Message) => void, garbled: () => void): void {
  let rest = ''
  stream.setEncoding('utf8').on('data', (text: string) => {
    const lines = text.split('\n')
    lines[0] = rest + lines[0]
    rest = lines.pop() as string
    for (const line of lines) {
      let message: Message
      try {
        message = parse(line)
      } catch {
        return garbled()
      }
      take(message)
    }
  })
}
