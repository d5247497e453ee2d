/** Writes a run's events to a file, one JSON value a line, behind a line that names the format. */
import fs from 'node:fs'
import { hostname } from 'node:os'
import { dirname } from 'node:path'
import type { RunEvent } from '../model/events'
import { realTime } from '../model/real-time'

// Saved before a test can replace them.
const { closeSync, mkdirSync, openSync, writeSync } = fs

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

const LARGEST_BATCH = 256 * 1024

export class Journal {
  private descriptor: number | undefined
  private pending: string

  /** Throws if the file cannot be made. After a later failure it calls `onFailure` once, and writes no more. */
  constructor(
    file: string,
    private readonly onFailure: (error: Error) => void,
  ) {
    mkdirSync(dirname(file), { recursive: true })
    this.descriptor = openSync(file, 'w')
    const header: JournalHeader = {
      format: JOURNAL_FORMAT,
      version: JOURNAL_VERSION,
      pid: process.pid,
      host: hostname(),
      openedAt: Math.round(realTime().now()),
    }
    this.pending = `${JSON.stringify(header)}\n`
  }

  append(event: RunEvent): void {
    if (this.descriptor === undefined) return
    this.pending += `${JSON.stringify(event)}\n`
    if (this.pending.length > LARGEST_BATCH) this.flush()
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
    if (this.descriptor !== undefined) closeSync(this.descriptor)
    this.descriptor = undefined
  }
}
