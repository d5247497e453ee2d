/** Makes journals from several machines read as one run: one root, no thread id twice, and a name for each. */
import { existsSync } from 'node:fs'
import { posix, resolve } from 'node:path'
import { withRootReplaced } from '../../base/errors/cause'
import { isLibraryFile, mapFrameFiles } from '../../base/errors/stack-frames'
import type { ErrorRecord, MergedPart, RunEvent } from '../../base/model/events'
import { plural } from '../../base/values/plain-text'
import { lastTimeIn, type NamedRun, projectChoice } from './merge'

/** The run, as if it had run in `root`. */
export function withCommonRoot(run: NamedRun, root: string): NamedRun {
  if (run.info.root === root) return run
  const [from, to] = [run.info.root, root].map((path) => path.replaceAll('\\', '/')) as [string, string]
  // A file outside the root, such as a workspace's shared code, keeps its place beside it.
  const moveFile = (file: string): string => {
    const path = file.replaceAll('\\', '/')
    const isMoved = path.startsWith(`${from}/`) || (/^(?:\w:)?\//.test(path) && !isLibraryFile(path))
    return isMoved ? posix.join(to, posix.relative(`/${from}`, `/${path}`)) : file
  }
  const move = <Moved extends ErrorRecord>(error: Moved): Moved => {
    const message = withRootReplaced(error.message, from, to)
    const stack = mapFrameFiles(error.stack, moveFile).replace(error.message, () => message)
    const { cause, errors, fields } = error
    const path = typeof fields?.path === 'string' && withRootReplaced(fields.path, from, to)
    return {
      ...error,
      message,
      stack,
      ...(path && { fields: { ...fields, path } }),
      ...(cause && { cause: move(cause) }),
      ...(errors && { errors: errors.map(move) }),
    }
  }
  const events = run.events.map((event): RunEvent => {
    if (event.type === 'attemptEnded')
      return { ...event, result: { ...event.result, errors: event.result.errors.map(move) } }
    if (event.type === 'warning') return { ...event, message: withRootReplaced(event.message, from, to) }
    return 'error' in event ? ({ ...event, error: move(event.error) } as RunEvent) : event
  })
  return { ...run, info: { ...run.info, root }, events }
}

/** Each run counts its threads from 0. The runs keep their order, and the parts are in the order in which they began. */
export function withOwnThreads(runs: readonly NamedRun[]): { runs: NamedRun[]; parts: MergedPart[] } {
  const rank = ({ info }: NamedRun): number => (info.rerun ? Infinity : (info.shard?.index ?? Infinity))
  const inOrder = runs.toSorted(
    (a, b) =>
      projectChoice(a.info).localeCompare(projectChoice(b.info)) ||
      rank(a) - rank(b) ||
      a.info.startedAt.localeCompare(b.info.startedAt),
  )
  const moved = new Map<NamedRun, NamedRun>()
  const parts: MergedPart[] = []
  let next = 0
  for (const run of inOrder) {
    const first = next
    const events = run.events.map((event) => {
      if (event.type === 'attemptEnded')
        return { ...event, result: { ...event.result, threadID: event.result.threadID + first } }
      if (event.type !== 'attemptStarted') return event
      next = Math.max(next, first + event.threadID + 1)
      return { ...event, threadID: event.threadID + first }
    })
    moved.set(run, { ...run, events })
    parts.push({
      name: nameOf(run),
      from: Date.parse(run.info.startedAt),
      until: lastTimeIn(run),
      threads: [first, next],
    })
  }
  return { runs: runs.map((run) => moved.get(run) as NamedRun), parts: parts.sort((a, b) => a.from - b.from) }
}

function nameOf({ info, file }: NamedRun): string {
  const words = [info.rerun && 'rerun', info.shard && `shard ${info.shard.index}/${info.shard.total}`].filter(Boolean)
  const projects = projectChoice(info)
  return (words.join(' of ') || file) + (projects && ` (${projects})`)
}

export function differentCommits(runs: readonly NamedRun[]): string | undefined {
  const [first, ...others] = runs.filter(({ info }) => info.git?.commit)
  const other = others.find(({ info }) => info.git?.commit !== first?.info.git?.commit)
  return other && `${first?.file} and ${other.file} ran at different commits.`
}

export function missingAttachments(events: readonly RunEvent[], root: string): string | undefined {
  const all = events.flatMap((event) =>
    event.type === 'attemptEnded' ? event.result.attachments : 'attachments' in event ? event.attachments : [],
  )
  const missing = all.filter(({ path }) => !existsSync(resolve(root, path)))
  return (
    missing[0] &&
    `Cannot find ${plural(missing.length, 'attachment')}, such as ${missing[0].path}. Copy each run's .staf/runs along with its journal.`
  )
}
