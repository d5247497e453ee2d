/** What a worker and its parent tell each other: a line of JSON for each message, on descriptors that no test uses. */
import type { Readable } from 'node:stream'
import type { ConfigPlace } from '../../../../config/find'
import type { Overrides } from '../../../../config/resolve'
import type { PhaseErrorRecord, RunErrorRecord } from '../../../base/model/events'
import type { Evidence } from '../../../base/model/evidence'
import type { RunQuestion } from '../../../base/model/run-values'
import type { Secret } from '../../../base/values/secrets/secret-set'
import type { FaultAttribution } from '../../guard/fault-attribution'
import type { StreamName } from '../../guard/terminal'
import type { Serialized, WorkReply, WorkRequest } from '../remote/protocol'

/** The worker reads the first and writes the second. Its watchdog thread writes the third. */
export const DESCRIPTORS = { toWorker: 3, toParent: 4, heartbeat: 5 } as const

export interface WorkerSetup {
  source: ConfigPlace
  env: string
  overrides: Overrides
  vars: Serialized
  runFolder: string
  argv: string[]
  /** Also those whose variables have changed since. */
  secrets: Secret[]
}

export type ParentMessage =
  | WorkRequest
  | { type: 'start'; setup: WorkerSetup }
  /** Answers `stalled`: no more work is coming that could end the wait. */
  | { type: 'giveUp' }

export type WorkerMessage =
  | WorkReply
  /** With the secrets of its config, which a parent that loads none cannot know. */
  | { type: 'ready'; secrets: Secret[] }
  | { type: 'cannotStart'; error: RunErrorRecord }
  | { type: 'aborted' }
  | { type: 'question'; serial: number; id: string; question: RunQuestion }
  /** Its event loop emptied with work unfinished, after this many messages from the parent. */
  | { type: 'stalled'; received: number }
  /** With `id`, a copy of what that attempt printed, in case it never ends. */
  | { type: 'output'; stream: StreamName; text: string; id?: string }
  | { type: 'lateError'; id: string; attempt: number; error: PhaseErrorRecord }
  | { type: 'evidence'; id: string; attempt: number; evidence: Evidence }
  /** It is about to send itself this signal. */
  | { type: 'dying'; signal: string; fault: FaultAttribution }
  /** Its event loop is blocked past the deadline, and it waits to be killed. */
  | { type: 'stuck'; fault: FaultAttribution }

// Saved before a test can replace them.
const { parse, stringify } = JSON

export function encode(message: ParentMessage | WorkerMessage): string {
  return `${stringify(message)}\n`
}

/** A last line that a crash has cut short is dropped. */
export function readMessages<Message>(
  stream: Readable,
  onMessage: (message: Message) => void,
  onInvalid: () => void,
): void {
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
        return onInvalid()
      }
      onMessage(message)
    }
  })
}
