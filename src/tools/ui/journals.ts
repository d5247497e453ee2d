/** Follows the journals in `.staf/runs` as they grow, whoever started their runs. */
import { closeSync, openSync, readSync, statSync } from 'node:fs'
import { runError } from '../../base/errors/error-record'
import { isPidInUse } from '../../base/os/process-table'
import { unlessThrows } from '../../base/values/functions'
import { type JournalHead, readJournalHead } from '../../core/journal/reader'
import { isRunning, journalFile, runIds } from '../../core/journal/runs'
import { LiveRun } from './live-run'

export class JournalFolder {
  /** Newest first. */
  journals: FollowedJournal[] = []

  constructor(private readonly root: string) {}

  /** True if a run has appeared, gone or gone on since the last call. */
  refresh(): boolean {
    const before = this.journals
    this.journals = runIds(this.root).flatMap((id) => {
      const file = journalFile(this.root, id)
      const known = before.find((journal) => journal.file === file)
      const follow = (): FollowedJournal => {
        const { size } = statSync(file)
        const isKnown = known && (known.isOpen ? size >= known.size : size === known.size)
        return isKnown ? known : new FollowedJournal(file, size, readJournalHead(file), this.root)
      }
      // Its run may not have started yet, or it may just have been pruned.
      return unlessThrows(follow) ?? []
    })
    const open = this.journals.filter(({ isOpen }) => isOpen)
    for (const journal of open) journal.readOn()
    return (
      open.length > 0 || before.length !== this.journals.length || before.some((each, at) => each !== this.journals[at])
    )
  }
}

export class FollowedJournal {
  isOpen: boolean
  /** Missing until it has been read. */
  live: LiveRun | undefined
  private offset = 0

  constructor(
    readonly file: string,
    public size: number,
    readonly head: JournalHead,
    private readonly root: string,
  ) {
    this.isOpen = isRunning(head, file)
  }

  /** A large journal takes a while to read, so an ended one is read only when it is needed. */
  get run(): LiveRun {
    return this.live ?? this.readOn()
  }

  readOn(): LiveRun {
    this.live ??= new LiveRun(this.head.info, this.root)
    const run = this.live
    // Asked before the read, so that all that a dead process wrote is read.
    this.isOpen &&= isPidInUse(this.head.header.pid)
    try {
      let bytes = this.newBytes()
      for (let end = bytes.indexOf('\n'); end >= 0; end = bytes.indexOf('\n')) {
        run.add(JSON.parse(bytes.toString('utf8', 0, end)))
        this.offset += end + 1
        bytes = bytes.subarray(end + 1)
      }
    } catch (error) {
      const message = `The journal ${this.file} is damaged: ${(error as Error).message}`
      run.add({ type: 'runError', error: runError('JournalError', message) })
      this.isOpen = false
    }
    if (!this.isOpen) run.endIfOpen()
    this.isOpen = !run.record.end
    return run
  }

  private newBytes(): Buffer {
    this.size = statSync(this.file).size
    const bytes = Buffer.allocUnsafe(this.size - this.offset)
    const descriptor = openSync(this.file, 'r')
    try {
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, this.offset))
    } finally {
      closeSync(descriptor)
    }
  }
}
