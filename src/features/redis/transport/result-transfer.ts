/** Moves a result from a worker's machine to the coordinator's: its attachments, and the paths in its stacks. */
import { readFileSync, rmSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { mapFrameFiles, relativeFile } from '../../../base/errors/stack-frames'
import type { AttachmentRecord, ErrorRecord } from '../../../base/model/events'
import type { AttachmentStore } from '../../../core/executors/attachments'

/** For all the attachments of one attempt. */
const MAX_TRANSFER_MB = 32

/** Gives the contents of the attachments, and removes their files. `onNotSent` completes "The attachment ...". */
export function packAttachments(attachments: AttachmentRecord[], root: string, onNotSent: (why: string) => void) {
  let room = MAX_TRANSFER_MB * 1024 * 1024
  return attachments.map(({ name, path }): { base64?: string } => {
    const file = resolve(root, path)
    try {
      if (statSync(file).size <= room) {
        const bytes = readFileSync(file)
        rmSync(file)
        room -= bytes.length
        return { base64: bytes.toString('base64') }
      }
      const limit = `an attempt can send back ${MAX_TRANSFER_MB} MB`
      onNotSent(`"${name}" is too large: ${limit}. It stays on the worker, in ${file}`)
    } catch (error) {
      onNotSent(`"${name}" could not be read: ${(error as Error).message}`)
    }
    return {}
  })
}

/** The store names each file, so no path from a worker is ever written to. */
export function unpackAttachments(
  attachments: AttachmentRecord[],
  files: { base64?: string }[],
  store: AttachmentStore,
) {
  return attachments.flatMap((attachment, index): AttachmentRecord[] => {
    const base64 = files[index]?.base64
    const fileName = attachment.path.replace(/^.*\/(\d+-\d+-)?/s, '')
    const saved = base64 !== undefined && store.save(fileName, Buffer.from(base64, 'base64'), attachment.contentType)
    return saved ? [{ ...attachment, path: saved.path }] : []
  })
}

/** Points the frames of an error, its causes and its members at another checkout. `from` may be of another system. */
export function moveStack(error: ErrorRecord, from: string, to: string): void {
  if (from === to) return
  error.stack = mapFrameFiles(error.stack, (file) => {
    const relative = relativeFile(file, from)
    return relative === file ? file : join(to, relative)
  })
  for (const inner of [...(error.errors ?? []), ...(error.cause ? [error.cause] : [])]) moveStack(inner, from, to)
}
