/** Points the frames of a worker's errors at the coordinator's checkout, so that reports can show their code. */
import { join } from 'node:path'
import { mapFrameFiles, relativeFile } from '../../../base/errors/stack-frames'
import type { ErrorRecord } from '../../../base/model/events'

/** Changes the record, its causes and its members. `from` may be a path of another operating system. */
export function moveStack(error: ErrorRecord, from: string, to: string): void {
  if (from === to) return
  error.stack = mapFrameFiles(error.stack, (file) => {
    const relative = relativeFile(file, from)
    return relative === file ? file : join(to, relative)
  })
  for (const inner of [...(error.errors ?? []), ...(error.cause ? [error.cause] : [])]) moveStack(inner, from, to)
}
