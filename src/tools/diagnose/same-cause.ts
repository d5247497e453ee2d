/** Tells whether a failure in an experiment has the cause of the one in the journal, which may be another machine's. */
import { parseStack, relativeFile } from '../../base/errors/stack-frames'
import type { AttemptRecord, ErrorRecord, TestInfo } from '../../base/model/events'
import { causeOf, mainError } from '../../report/text/causes'

/**
 * Failures that share a key have one cause. The first is as reports group failures, wherever the project lies.
 * The second counts its line from the test's own, since lines may have been added above the test.
 */
export function causeKeys(attempt: AttemptRecord, test: Pick<TestInfo, 'file' | 'line'>, root: string): string[] {
  const error = mainError({ attempts: [attempt] }) as ErrorRecord
  // A frame outside the project may be that of another copy of staf.
  const frames = parseStack(error).filter(({ file }) => relativeFile(file, root) !== file)
  const stack = frames.map(({ text }) => `    ${text}`).join('\n')
  const message = error.message.replaceAll(root, '').replaceAll('\\', '/')
  const { key, place } = causeOf({ ...error, message, stack }, root)
  const line = place.startsWith(`${test.file}:`) ? Number(place.slice(test.file.length + 1)) : 0
  return line >= test.line ? [key, key.replace(`\n${place}`, `\n+${line - test.line}`)] : [key]
}
