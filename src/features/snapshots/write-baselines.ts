/** Writes the new and updated baselines of a run, from the attachments of its attempts. */
import { existsSync, mkdirSync, readFileSync } from 'node:fs'
import { dirname, posix, resolve, sep } from 'node:path'
import type { AttemptRecord, SnapshotRecord } from '../../base/model/events'
import type { TestRecord } from '../../base/model/run-record'
import type { RunSettings } from '../../base/model/run-settings'
import { replaceFile } from '../../base/os/busy-files'
import { baselineFolder } from './baseline-names'

interface WriteResult {
  /** Relative to the root. */
  written: string[]
  /** Why a baseline could not be written, with the test's file. */
  failures: { message: string; file: string }[]
  /** Baselines for which the copies of a test under `--repeat` gave different content. */
  unstable: string[]
}

/** Only a test's last attempt counts, since the earlier ones failed. */
export function writeBaselines(
  tests: Iterable<TestRecord>,
  root: string,
  { isCI, baselineFolders }: RunSettings,
): WriteResult {
  const result: WriteResult = { written: [], failures: [], unstable: [] }
  const contents = new Map<string, Buffer>()
  for (const test of tests) {
    const attempt = test.attempts.at(-1)
    for (const snapshot of attempt?.snapshots ?? []) {
      const { baseline, status } = snapshot
      const isNew = status === 'missing' && !isCI
      if (!attempt || !(status === 'updated' || (isNew && !existsSync(resolve(root, baseline))))) continue
      try {
        const earlier = contents.get(baseline)
        const content = actualContent(root, attempt, snapshot)
        if (earlier) {
          if (!earlier.equals(content) && !result.unstable.includes(baseline)) result.unstable.push(baseline)
          continue
        }
        saveBaseline(root, test.file, baseline, content, baselineFolders)
        contents.set(baseline, content)
        result.written.push(baseline)
      } catch (error) {
        const message = `The baseline ${baseline} could not be written: ${(error as Error).message}`
        result.failures.push({ message, file: test.file })
      }
    }
  }
  return result
}

/** Makes what an attempt saw the baseline. */
export function acceptSnapshot(root: string, testFile: string, attempt: AttemptRecord, snapshot: SnapshotRecord): void {
  saveBaseline(root, testFile, snapshot.baseline, actualContent(root, attempt, snapshot))
}

function actualContent(root: string, { attachments }: AttemptRecord, snapshot: SnapshotRecord): Buffer {
  const attachment = attachments.findLast(({ name }) => name === snapshot.attachment)
  if (!attachment) throw new Error('its content did not arrive from the worker that ran the test.')
  return readFileSync(resolve(root, attachment.path))
}

/** The path may come from another machine, so it is checked. The file is replaced whole or not at all. */
function saveBaseline(
  root: string,
  testFile: string,
  baseline: string,
  content: Buffer,
  folders: readonly string[] = [],
): void {
  const file = resolve(root, baseline)
  const isOwn = posix.dirname(baseline) === baselineFolder(testFile) && !posix.basename(baseline).includes('\\')
  if (!isOwn && ![resolve(root, `${testFile}-snapshots`), ...folders].some((folder) => file.startsWith(folder + sep))) {
    throw new Error(`it is not in the folder of ${testFile}'s baselines.`)
  }
  mkdirSync(dirname(file), { recursive: true })
  replaceFile(file, resolve(dirname(file), `.staf-${process.pid}.tmp`), content)
}
