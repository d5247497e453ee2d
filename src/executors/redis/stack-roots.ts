/** Points the frames of a worker's errors at the coordinator's checkout, so that reports can show their code. */
import { join } from 'node:path'
import type { ErrorRecord } from '../../model/events'

/** Changes the record, its causes and its members. `from` may be a path of another operating system. */
export function moveStack(error: ErrorRecord, from: string, to: string): void {
  if (from === to) return
  const slashed = from.replaceAll('\\', '/')
  const prefixes = [`file://${encodeURI(slashed.replace(/^\/?/, '/'))}/`, `${from}/`, `${from}\\`]
  error.stack = error.stack.replace(/^(\s+at (?:.*? \(|async )?)(.+?)(:\d+:\d+\)?)$/gm, (frame, start, place, end) => {
    const prefix = prefixes.find((each) => place.startsWith(each))
    if (!prefix) return frame
    const rest = place.slice(prefix.length)
    return start + join(to, prefix === prefixes[0] ? decodeURI(rest) : rest.replaceAll('\\', '/')) + end
  })
  for (const inner of [...(error.errors ?? []), ...(error.cause ? [error.cause] : [])]) moveStack(inner, from, to)
}
