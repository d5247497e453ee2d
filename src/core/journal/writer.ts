/** Writes a run's events to a file, one JSON value a line, after a header line that names the format. */

import { hostname } from 'node:os'
import { dirname } from 'node:path'
import { realTime } from '../../base/globals/real-time'
import type { RunEvent } from '../../base/model/events'
import {
  appendFileSync,
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readSync,
  statSync,
  writeFileSync,
  writeSync,
} from '../../base/os/real-fs'

export const JOURNAL_FORMAT = 'staf-journal'
export const JOURNAL_VERSION = 1

export interface JournalHeader {
  format: string
  version: number
  /** The process that writes it, so that no other run resumes or prunes it while it lives. */
  pid: number
  host: string
  /** Milliseconds since the epoch. A resumed run is older than its journal. */
  openedAt?: number
}

const MAX_BUFFERED_CHARS = 256 * 1024

export class Journal {
  private descriptor: number | undefined
  private pending: string

  /** Throws if the file cannot be made. After a later failure it calls `onFailure` once, and writes no more. */
  constructor(
    private readonly file: string,
    private readonly onFailure: (error: Error) => void,
  ) {
    mkdirSync(dirname(file), { recursive: true })
    // A pipe or a device is only written. A file is also read, by `restoreIfRemoved`.
    this.descriptor = openSync(file, statSync(file, { throwIfNoEntry: false })?.isFile() === false ? 'w' : 'w+')
    const header: JournalHeader = {
      format: JOURNAL_FORMAT,
      version: JOURNAL_VERSION,
      pid: process.pid,
      host: hostname(),
      openedAt: Math.round(realTime().now()),
    }
    this.pending = `${JSON.stringify(header)}\n`
    // A run that is killed while it loads its files must not leave the run before it as the last.
    this.flush()
  }

  append(event: RunEvent): void {
    if (this.descriptor === undefined) return
    this.pending += `${JSON.stringify(event)}\n`
    if (this.pending.length > MAX_BUFFERED_CHARS) this.flush()
  }

  flush(): void {
    const { descriptor, pending } = this
    if (descriptor === undefined || pending === '') return
    this.pending = ''
    try {
      let done = writeSync(descriptor, pending)
      if (done === Buffer.byteLength(pending)) return
      for (const bytes = Buffer.from(pending); done < bytes.length; ) done += writeSync(descriptor, bytes, done)
    } catch (error) {
      this.descriptor = undefined
      this.onFailure(error as Error)
    }
  }

  close(): void {
    this.flush()
    const { descriptor } = this
    this.descriptor = undefined
    if (descriptor === undefined) return
    try {
      this.restoreIfRemoved(descriptor)
      closeSync(descriptor)
    } catch (error) {
      this.onFailure(error as Error)
    }
  }

  /** Adds to a journal that has been closed. Readers go by the last `runEnded`. */
  amend(events: readonly RunEvent[]): void {
    try {
      if (statSync(this.file).isFile())
        appendFileSync(this.file, events.map((event) => `${JSON.stringify(event)}\n`).join(''))
    } catch (error) {
      this.onFailure(error as Error)
    }
  }

  /** A suite's set-up may clear the folder of reports. The open descriptor still has all that was written. */
  private restoreIfRemoved(descriptor: number): void {
    const open = fstatSync(descriptor)
    if (!open.isFile() || (open.nlink > 0 && existsSync(this.file))) return
    mkdirSync(dirname(this.file), { recursive: true })
    const copy = openSync(this.file, 'w')
    const chunk = Buffer.alloc(MAX_BUFFERED_CHARS)
    for (let done = 0, length = 1; length > 0; done += length) {
      length = readSync(descriptor, chunk, 0, chunk.length, done)
      writeFileSync(copy, chunk.subarray(0, length))
    }
    closeSync(copy)
  }
}
