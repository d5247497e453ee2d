/** A report file that appears whole or not at all. */
import fs from 'node:fs'
import path from 'node:path'
import type { ReportOutput } from './output'

// Saved before a test can replace them.
const {
  accessSync,
  closeSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  statSync,
  truncateSync,
  unlinkSync,
  writeSync,
} = fs

const LARGEST_BATCH = 64 * 1024
/** These may lead to a plain file, such as a CI job's log, that is not ours to replace. */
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

/** Throws unless files can be made in `folder`. Only a real attempt tells, on a network or virtual file system. */
export function checkFolder(folder: string): void {
  makeFolder(folder)
  const probe = draftIn(folder)
  closeSync(openSync(probe, 'w'))
  unlinkSync(probe)
}

let drafts = 0

/** A hidden name that no other run uses. */
export function draftIn(folder: string): string {
  return path.join(folder, `.staf-${process.pid}-${Math.floor(performance.timeOrigin)}-${drafts++}.tmp`)
}

export class ReportFile implements ReportOutput {
  private readonly file: string
  /** Missing for a device, a pipe or a mounted file, which cannot be replaced and are written in place. */
  private draft: string | undefined
  private descriptor: number | undefined
  private pending = ''

  /** Throws if the file cannot be written. */
  constructor(file: string) {
    const existing = statSync(file, { throwIfNoEntry: false })
    if (existing?.isDirectory()) throw new Error('it is a folder')
    const isPlain = existing?.isFile() && !OPEN_STREAM.test(file)
    this.file = isPlain ? realpathSync(file) : file
    if (existing && !isPlain) accessSync(file, fs.constants.W_OK)
    else {
      checkFolder(path.dirname(this.file))
      this.draft = draftIn(path.dirname(this.file))
    }
  }

  /** If this run is killed, an earlier run's report must not pass for its own. */
  removeStale(): void {
    if (!this.draft || !statSync(this.file, { throwIfNoEntry: false })) return
    try {
      unlinkSync(this.file)
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return
      truncateSync(this.file)
      this.draft = undefined
    }
  }

  write(text: string): void {
    this.pending += text
    if (this.pending.length > LARGEST_BATCH) this.drain()
  }

  commit(): void {
    const descriptor = this.drain()
    this.descriptor = undefined
    closeSync(descriptor)
    if (this.draft) renameSync(this.draft, this.file)
  }

  discard(): void {
    try {
      if (this.descriptor !== undefined) closeSync(this.descriptor)
      if (this.draft) unlinkSync(this.draft)
    } catch {
      // There may be no draft yet, and the error that led here is the one to tell.
    }
  }

  private drain(): number {
    if (this.descriptor === undefined) {
      // A suite's set-up may have cleared the folder since the check.
      makeFolder(path.dirname(this.file))
      this.descriptor = openSync(this.draft ?? this.file, OPEN_STREAM.test(this.file) ? 'a' : 'w')
    }
    const bytes = Buffer.from(this.pending)
    this.pending = ''
    for (let done = 0; done < bytes.length; ) done += writeSync(this.descriptor, bytes, done)
    return this.descriptor
  }
}
