/** Describes a run that is about to start, and opens its journal. */
import { dirname, relative } from 'node:path'
import { DEFAULT_ENV } from '../../config/environment'
import type { ResolvedConfig } from '../../config/resolve'
import { fromRoot } from '../discover/test-files'
import { Journal } from '../history/journal'
import { journalFile, newRunId, pruneRuns } from '../history/runs'
import { ensureStateDir } from '../history/state-dir'
import type { RunInfo } from '../model/events'
import { realTime } from '../model/real-time'
import { writeProblem } from '../report/write-problem'
import type { RunOptions } from './options'
import type { RunLog } from './run-log'

export function describeRun(config: ResolvedConfig, { shuffleSeed, repeat, redis }: RunOptions): RunInfo {
  const { root, file, env, threadCount, workers, failOnFlaky } = config
  const startedAt = realTime().iso(realTime().now())
  const isFoundUnaided =
    !file || (/[\\/](staf\.config\.\w+|package\.json)$/.test(file) && dirname(file) === process.cwd())
  const command = [
    'npx',
    'staf',
    ...(isFoundUnaided ? [] : ['-c', relative(process.cwd(), file)]),
    ...(env === DEFAULT_ENV ? [] : ['-e', env]),
  ]
  const info: RunInfo = { id: newRunId(startedAt), root, env, startedAt, threadCount, workers, command, failOnFlaky }
  if (file) info.configFile = fromRoot(root, file)
  if (shuffleSeed !== undefined) info.shuffleSeed = shuffleSeed
  if (repeat !== undefined) info.repeat = repeat
  if (redis) info.overRedis = true
  return info
}

/** A run needs no journal to be right, so trouble with it costs only a warning. False if there is none. */
export function keepJournal({ root, id }: RunInfo, log: RunLog): boolean {
  const warn = (error: unknown): void => {
    const problem = writeProblem(error) ?? (error as Error).message
    log.warn(`This run cannot be resumed or reported later: its journal in .staf/ cannot be written: ${problem}.`)
  }
  try {
    ensureStateDir(root)
    // The failure comes in the middle of an event, which must reach the reporters before the warning does.
    log.addJournal(new Journal(journalFile(root, id), (error) => void Promise.resolve(error).then(warn)))
    pruneRuns(root)
    return true
  } catch (error) {
    warn(error)
    return false
  }
}
