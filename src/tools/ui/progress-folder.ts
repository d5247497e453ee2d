/** The folder through which a run's processes show the steps and output of the attempts that are still running. */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { AttemptProgress } from '../../base/model/attempt-progress'

export class ProgressFolder {
  readonly path = mkdtempSync(join(tmpdir(), 'staf-progress-'))

  read(): AttemptProgress[] {
    try {
      const files = readdirSync(this.path).filter((name) => name.endsWith('.json'))
      return files.flatMap((name) => JSON.parse(readFileSync(join(this.path, name), 'utf8')))
    } catch {
      // Windows refuses to read a file while it is being replaced. The next read gets it.
      return []
    }
  }

  remove(): void {
    rmSync(this.path, { recursive: true, force: true, maxRetries: 3 })
  }
}
