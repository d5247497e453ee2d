/** A report file that is written atomically, through a temporary file. */
import { constants } from 'node:fs'
import path from 'node:path'
import { renameFile, retryWhileBusy } from '../../base/os/busy-files'
import {
  accessSync,
  closeSync,
  mkdirSync,
  openSync,
  realpathSync,
  statSync,
  truncateSync,
  unlinkSync,
  writeSync,
} from '../../base/os/real-fs'
import type { ReportOutput } from './output'

const MAX_BATCH_LENGTH = 64 * 1024
/** These paths may resolve to a regular file, such as a CI job's log, which must be appended to and not replaced. */
const OPEN_STREAM = /^\/dev\/(?:stderr|fd\/\d+)$/

/** Node's recursive `mkdir` never returns for some paths, such as those under /proc. */
export function makeFolder(folder: string): void {
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return
  if (path.dirname(folder) !== folder) makeFolder(path.dirname(folder))
  try {
    mkdirSync(folder)
  } catch (error) {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw error
  }
}

/** Throws unless files can be made in `folder`. It creates one, since `access` is unreliable on network file systems. */
export function checkFolder(folder: string): void {
  makeFolder(folder)
  const probe = temporaryPathIn(folder)
  closeSync(openSync(probe, 'w'))
  unlinkSync(probe)
}

let temporaryPaths = 0

/** A hidden name that no other run uses. */
export function temporaryPathIn(folder: string): string {
  return path.join(folder, `.staf-${process.pid}-${Math.floor(performance.timeOrigin)}-${temporaryPaths++}.tmp`)
}

export class ReportFile implements ReportOutput {
  private readonly file: string
  /** Missing for a device, a pipe or a mounted file, which cannot be replaced and are written in place. */
  private temporary: string | undefined
  private descriptor: number | undefined
  private pending = ''

  /** Throws if the file cannot be written. */
  constructor(file: string) {
    const existing = statSync(file, { throwIfNoEntry: false })
    if (existing?.isDirectory()) throw new Error('it is a folder')
    const isPlain = existing?.isFile() && !OPEN_STREAM.test(file)
    this.file = isPlain ? realpathSync(file) : file
    if (existing && !isPlain) accessSync(file, constants.W_OK)
    else {
      checkFolder(path.dirname(this.file))
      this.temporary = temporaryPathIn(path.dirname(this.file))
    }
  }

  /** Removes the previous report, which would be mistaken for this run's if this run is killed. */
  removeStale(): void {
    if (!this.temporary || !statSync(this.file, { throwIfNoEntry: false })) return
    try {
      retryWhileBusy(() => unlinkSync(this.file))
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return
      truncateSync(this.file)
      this.temporary = undefined
    }
  }

  write(text: string): void {
    this.pending += text
    if (this.pending.length > MAX_BATCH_LENGTH) this.flush()
  }

  commit(): void {
    const descriptor = this.flush()
    this.descriptor = undefined
    closeSync(descriptor)
    if (this.temporary) renameFile(this.temporary, this.file)
  }

  discard(): void {
    try {
      if (this.descriptor !== undefined) closeSync(this.descriptor)
      if (this.temporary) unlinkSync(this.temporary)
    } catch {
      // The temporary file may not exist yet, and the caller reports the original error.
    }
  }

  private flush(): number {
    if (this.descriptor === undefined) {
      // A suite's set-up may have cleared the folder since the check.
      makeFolder(path.dirname(this.file))
      this.descriptor = openSync(this.temporary ?? this.file, OPEN_STREAM.test(this.file) ? 'a' : 'w')
    }
    const bytes = Buffer.from(this.pending)
    this.pending = ''
    for (let done = 0; done < bytes.length; ) done += writeSync(this.descriptor, bytes, done)
    return this.descriptor
  }
}
