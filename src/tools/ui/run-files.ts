/** The files that runs have left: serving attachments, and accepting a snapshot as its new baseline. */
import type { ServerResponse } from 'node:http'
import { resolve } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import { runFolder } from '../../core/journal/runs'
import { acceptSnapshot } from '../../features/snapshots/write-baselines'
import { resolveInside } from '../../report/formats/html/attachments'
import { unacceptedSnapshot } from '../../report/formats/html/collect'
import { HttpError, sendFile } from './http'
import type { FollowedJournal } from './journals'

/** `path` is relative to the root. It must lie in the runs' folders, also once links are followed. */
export function attachmentFile(root: string, path: string): string {
  const file = resolveInside(runFolder(root, ''), resolve(root, path))
  if (typeof file !== 'string') throw new HttpError(404, "No such file is in the runs' folders.")
  return file
}

/** Only pictures and videos keep their type. Even those are downloads in a sandbox, so that none runs as a page. */
export function sendAttachment(file: string, type: string, response: ServerResponse): void {
  const headers = {
    'content-type': /^(?:image|video)\/[\w.+-]+/.exec(type)?.[0] ?? 'application/octet-stream',
    'content-disposition': 'attachment',
    'content-security-policy': "sandbox; default-src 'none'",
  }
  sendFile(file, headers, response)
}

/** The page names only the attachment. Which file it replaces comes from the run's own result. */
export function acceptAttachment(root: string, journals: FollowedJournal[], id: string, path: string): string {
  attachmentFile(root, path)
  for (const { run } of journals) {
    const test = run.record.tests.get(id)
    for (const attempt of test?.attempts ?? []) {
      const attachment = attempt.attachments.find((each) => each.path === path)
      const snapshot = attachment && unacceptedSnapshot(attempt, attachment)
      if (!test || !snapshot) continue
      acceptSnapshot(root, test.file, attempt, snapshot)
      return snapshot.baseline
    }
  }
  throw new UsageError('That attachment is not a changed snapshot of this test.')
}
