/** A folder of report files, which other tools may share. staf's files have a prefix, and appear only when all are written. */

import path from 'node:path'
import { renameFile, retryWhileBusy } from '../../base/os/busy-files'
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from '../../base/os/real-fs'
import { unlessThrows } from '../../base/values/functions'
import { checkFolder, makeFolder, temporaryPathIn } from './report-file'

const OWN_FILE = /^staf-[0-9a-f-]{36}-/

/** The first line of a file whose name a tool prescribes, and which the user may also write. */
const OWN_MARK = '# Written by staf. Without this line, staf leaves the file alone.\n'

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

  /** For a file with a fixed name, in which `#` starts a comment. One that the user wrote is kept. */
  addUnlessTheirs(name: string, content: string): void {
    const file = path.join(this.folder, name)
    if (existsSync(file) && !readFileSync(file, 'utf8').startsWith(OWN_MARK)) return
    makeFolder(this.temporary)
    writeFileSync(path.join(this.temporary, name), OWN_MARK + content)
    this.names.push(name)
  }

  commit(): void {
    for (const name of this.names) renameFile(path.join(this.temporary, name), path.join(this.folder, name))
    this.discard()
  }

  discard(): void {
    // A leftover temporary folder is harmless: it is hidden, and no tool reads it.
    unlessThrows(() => rmSync(this.temporary, { recursive: true, force: true }))
  }
}
