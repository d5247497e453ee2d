/** A folder of report files, which other tools may share. staf's files have a prefix, and appear only when all are written. */
import fs from 'node:fs'
import path from 'node:path'
import { renameFile, retryWhileBusy } from '../../base/os/busy-files'
import { checkFolder, makeFolder, temporaryPathIn } from './report-file'

// Saved before a test can replace them.
const { copyFileSync, readdirSync, rmSync, writeFileSync } = fs

const OWN_FILE = /^staf-[0-9a-f-]{36}-/

export class ReportFolder {
  private readonly temporary: string
  private readonly names: string[] = []

  /** Throws if the folder cannot be written. */
  constructor(private readonly folder: string) {
    checkFolder(folder)
    this.temporary = temporaryPathIn(folder)
  }

  removeStale(): void {
    for (const name of readdirSync(this.folder)) {
      if (OWN_FILE.test(name)) retryWhileBusy(() => rmSync(path.join(this.folder, name), { force: true }))
    }
  }

  /** Returns the name of the new file, which ends in `suffix`. */
  add(suffix: string, content: string | { copyOf: string }): string {
    if (this.names.length === 0) makeFolder(this.temporary)
    const name = `staf-${crypto.randomUUID()}-${suffix}`
    if (typeof content === 'string') writeFileSync(path.join(this.temporary, name), content)
    else copyFileSync(content.copyOf, path.join(this.temporary, name))
    this.names.push(name)
    return name
  }

  commit(): void {
    for (const name of this.names) renameFile(path.join(this.temporary, name), path.join(this.folder, name))
    this.discard()
  }

  discard(): void {
    try {
      rmSync(this.temporary, { recursive: true, force: true })
    } catch {
      // A leftover temporary folder is harmless: it is hidden, and no tool reads it.
    }
  }
}
