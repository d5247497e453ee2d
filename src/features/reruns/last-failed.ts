/** `--last-failed`: finds, among today's tests, those that earlier runs did not prove. */

import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { type TestDefinition, withProject } from '../../base/model/definition'
import type { RunErrorRecord } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { agreeOn, couldStart } from '../../base/model/run-identity'
import { addTo } from '../../base/values/collections'
import { unlessThrows } from '../../base/values/functions'
import { firstNames } from '../../base/values/plain-text'
import { readJournal, readJournalEnd } from '../../core/journal/reader'
import { findRun } from '../../core/journal/runs'
import { isVerdictOnWholeRun } from '../../core/journal/unfinished-run'
import type { DependsOnGraph } from '../../core/plan/dependencies'
import { matchesProject } from '../../core/plan/project-order'
import type { FoundTests, Narrowing, RunContext, ShardTests } from '../../core/run/feature'
import { historyOf } from '../history/history'

/** For each pending test, the shard (`I/N`) that last had it, if any did. */
type PendingTests = Map<TestDefinition, string | undefined>

export function narrowToPending(found: FoundTests, run: RunContext): Narrowing {
  const pending = findPendingTests(found, run)
  return {
    label: `--last-failed (in the environment "${run.config.env}")`,
    has: (test) => pending.has(test),
    inShard: (...args) => pendingInShard(pending, ...args),
  }
}

/** A pending file that now loads is replaced by its tests, so that a run which takes only some does not clear the rest. */
export function testsOfPendingFiles(found: FoundTests, context: RunContext): TestDefinition[] {
  const { config, choice: options } = context
  const stored = historyOf(context).pendingReruns(context.events.record.info)
  const pendingFiles = found.cleanFiles.filter((file) => stored.get(config.mask(file))?.kind === 'file')
  return pendingFiles.flatMap((file) => {
    const tests = found.all.filter((test) => test.file === file)
    // Under --project, the file may have more tests in other projects.
    if (!options.projects) replacePending(config.mask(file), tests, context)
    return tests
  })
}

function findPendingTests(found: FoundTests, context: RunContext): PendingTests {
  const { config, ids, control, choice: options } = context
  const history = historyOf(context)
  const stored = history.pendingReruns(context.events.record.info)
  const byId = new Map(found.all.map((test) => [ids.of(test.id), test]))
  const pending: PendingTests = new Map(testsOfPendingFiles(found, context).map((test) => [test, undefined]))
  const rowsByMethod = new Map<string, TestDefinition[]>()
  for (const test of found.all) {
    if (test.each?.kind === 'provided')
      addTo(rowsByMethod, config.mask(withProject(test.each.source.templateId, test.project)), test)
  }
  const missing = new Map<string, string[]>()
  for (const key of new Set([...history.lastFailed(), ...stored.keys()])) {
    const entry = stored.get(key)
    const test = byId.get(key) ?? (config.hooks.schedule && originalOf(key, byId))
    if (!test && entry?.kind === 'replaced') continue
    const isOfOtherProject = options.projects?.every(
      (name) => !matchesProject(name, key.slice(key.lastIndexOf('@') + 1)),
    )
    // The test that stood for a method whose provider failed, or was not called.
    const rows = test ? undefined : rowsByMethod.get(key)
    for (const each of rows ?? []) pending.set(each, entry?.shard)
    if (test) pending.set(test, entry?.shard)
    else if (rows) replacePending(key, rows, context)
    else if (!isOfOtherProject) addTo(missing, key.split('::')[0] as string, key)
  }

  const loaded = new Map(found.cleanFiles.map((file) => [config.mask(file), file]))
  for (const [storedFile, keys] of missing) {
    const file = loaded.get(storedFile)
    const isGone = !file && found.isComplete && !existsSync(join(config.root, storedFile))
    const lost = file ? keys.filter((key) => key !== storedFile) : keys
    if (lost.length === 0 || !(file || isGone)) continue
    const tests = file ? found.all.filter((test) => test.file === file) : testsInNewFiles(found.all, context)
    // Only the shard that had the failure knows of it. That shard runs every test that may be the renamed one.
    const shard = stored.get(lost[0] as string)?.shard
    for (const test of tests) pending.set(test, pending.get(test) ?? shard)
    for (const [index, key] of lost.entries()) replacePending(key, index > 0 ? [] : tests, context)
    const instead = file ? `every test of ${file} is chosen` : 'every file that has never run is chosen'
    control.warn(`--last-failed no longer finds ${firstNames(lost, 1)}. In case of a new name, ${instead}.`)
  }
  warnOfUnrecordedFailures(context)
  return pending
}

function replacePending(key: string, tests: readonly TestDefinition[], run: RunContext): void {
  const ids = tests.map(({ id }) => run.ids.of(id))
  historyOf(run).replacePendingRerun(key, ids)
}

/** A test stays with the shard that last had it, whose machine has its history, even if the split has changed since. */
function pendingInShard(
  pending: PendingTests,
  queue: readonly PlannedTest[],
  shard: ShardTests,
  dependencies: DependsOnGraph,
): PlannedTest[] {
  const isPendingHere = (test: PlannedTest): boolean => {
    const last = pending.get(test.definition)
    if (last?.endsWith(`/${shard.total}`)) return last === `${shard.index}/${shard.total}`
    return pending.has(test.definition) && shard.tests.has(test)
  }
  const needed = dependencies.closure(queue.filter(isPendingHere).map(({ definition }) => definition))
  return queue.filter(({ definition }) => needed.has(definition))
}

/** A copy that `schedule` made, such as `name (2)` or `name@firefox`, stands for its original. */
function originalOf(id: string, byId: ReadonlyMap<string, TestDefinition>): TestDefinition | undefined {
  const prefixes = [...id.matchAll(/\W/g)].map(({ index }) => id.slice(0, index))
  return byId.get(prefixes.findLast((prefix) => byId.has(prefix)) ?? '')
}

function testsInNewFiles(all: readonly TestDefinition[], run: RunContext): TestDefinition[] {
  const known = new Set(all.filter(({ id }) => historyOf(run).hasRun(run.ids.of(id))).map(({ file }) => file))
  return all.filter(({ file }) => !known.has(file))
}

/** History holds only what belongs to a test or a file, and nothing of a run that was killed. */
function warnOfUnrecordedFailures({ config, control, events }: RunContext): void {
  const file = findRun(
    config.root,
    (info) => couldStart(info) && agreeOn(info, events.record.info, 'env', 'configFile'),
  )
  if (!file) return
  const end = readJournalEnd(file)
  if (end?.exitCode === 0) return
  if (!end || (end.unfinished && end.exitCode > 128)) {
    const what = end ? 'was interrupted, and may have left tests' : 'was killed, so it may have failures'
    return void control.warn(`The last run ${what} that --last-failed does not know. Use --resume to finish that run.`)
  }
  const [error] = errorsIn(file).filter(
    (each) => !each.file && !isVerdictOnWholeRun(each) && !(end.unfinished && each.message === end.stopReason),
  )
  if (error) control.warn(`The last run had an error outside any test, which a rerun may not repeat: ${error.message}`)
}

/** A damaged journal must not stop a rerun, which does not need it. */
function errorsIn(journal: string): RunErrorRecord[] {
  const events = unlessThrows(() => readJournal(journal).events) ?? []
  return events.flatMap((event) => (event.type === 'runError' ? event.error : []))
}
