/** Picks up the last unfinished run: its plan, and the results that stand. */
import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import type { RunLoop } from '../dispatch/run-loop'
import { readJournal } from '../history/read-journal'
import { findRun, isUnfinished } from '../history/runs'
import { type UnfinishedRun, whatStands } from '../history/unfinished-run'
import type { RunInfo } from '../model/events'
import type { PlannedTest } from '../model/executor'
import { runError } from '../model/hook-error'
import type { Mask } from '../model/mask'
import { reviveResult } from '../model/revive'
import type { Announcer } from './announce'
import type { PlanOptions } from './options'
import type { RunLog } from './run-log'

export interface Resumable {
  /** Makes a plan that holds all of the earlier run's tests, whatever the flags now choose. */
  planOptions: PlanOptions
  /** Tells the earlier run again, and gives the tests that are yet to run, in its order. */
  takeUp(known: readonly PlannedTest[], run: NewRun): PlannedTest[]
}

interface NewRun {
  config: { mask: Mask }
  log: RunLog
  loop: RunLoop
  announcer: Announcer
  hasJournal: boolean
}

export function findResumable(now: RunInfo, { shard, targets = [] }: PlanOptions): Resumable | undefined {
  const isAlike = (info: RunInfo): boolean =>
    info.env === now.env &&
    info.configFile === now.configFile &&
    (!shard || (info.shard?.index === shard.index && info.shard.total === shard.total))
  const file = findRun(now.root, (info, path) => isAlike(info) && isUnfinished(path))
  const earlier = file && whatStands(readJournal(file))
  // With no plan, nothing would be left to run, and that would pass.
  if (!earlier || earlier.record.tests.size === 0) return undefined
  const { info, tests } = earlier.record
  const files = new Set([...tests.values()].flatMap((test) => (test.file ? join(now.root, test.file) : [])))
  const isLatest = findRun(now.root, isAlike) === file
  return {
    planOptions: {
      targets: targets.length > 0 ? [...files].filter(existsSync) : [],
      repeat: info.repeat,
      kept: new Set([...tests.values()].map(({ id, repeatOf }) => repeatOf ?? id)),
    },
    takeUp(known, run) {
      const { repeat, shuffleSeed, startedAt } = info
      run.log.start({
        repeat,
        shuffleSeed,
        startedAt,
        shard: info.shard,
        failOnFlaky: info.failOnFlaky || now.failOnFlaky,
      })
      if (!isLatest) run.log.warn(`This resumes the run of ${startedAt}, although others have finished since.`)
      const queue = replay(earlier, known, run)
      run.log.flush()
      if (run.hasJournal) rmSync(file, { force: true })
      return queue
    },
  }
}

/** The loop and the config's `exit` learn of the earlier results too. */
function replay(
  { record, events, ended }: UnfinishedRun,
  known: readonly PlannedTest[],
  { config, log, loop, announcer }: NewRun,
): PlannedTest[] {
  const found = new Map(known.map((planned) => [config.mask(planned.id), planned]))
  const tests = [...record.tests.values()]
  announcer.announceAgain(
    tests.map(({ outcome, attempts, excused, amended, ...info }) => info),
    found,
  )
  const told = new Set(log.record.errors.map(({ file, message }) => `${file}\0${message}`))
  for (const event of events) {
    if (event.type !== 'runError' || !told.has(`${event.error.file}\0${event.error.message}`)) log.emit(event)
  }
  const queue: PlannedTest[] = []
  for (const { id, file, attempts, amended = false } of tests) {
    const planned = found.get(id)
    if (!planned) {
      const error = runError('PlanError', `${id} was still to run, but is no longer found.`, file)
      if (!ended.has(id)) log.emit({ type: 'runError', error })
      continue
    }
    const last =
      attempts.findLast(({ status }) => (amended ? status === 'broken' : status !== 'skipped')) ?? attempts[0]
    if (last) loop.restore(planned, attempts, amended, reviveResult(last, planned.test.testProperties))
    if (!ended.has(id)) queue.push(planned)
  }
  return queue
}
