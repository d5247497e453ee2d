/** `--resume`: finds the last unfinished run, and takes over its plan and its final results. */

import { existsSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { ConfigPlace } from '../../../config/find'
import type { Overrides, ResolvedConfig } from '../../../config/resolve'
import { deserializeResult } from '../../base/errors/deserialize'
import { runError } from '../../base/errors/error-record'
import { rowIdMatcher } from '../../base/model/definition'
import type { RunInfo } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import type { Flags } from '../../base/model/flags'
import { agreeOn } from '../../base/model/run-identity'
import type { TestRecord } from '../../base/model/run-record'
import type { TestProperties } from '../../base/model/test'
import { maskDeeply, processMask } from '../../base/values/mask'
import { firstNames, plural } from '../../base/values/plain-text'
import { fromRoot } from '../../core/discover/test-files'
import { readInputs } from '../../core/inputs/inputs'
import { readJournal } from '../../core/journal/reader'
import { findRun, isUnfinished, runFolder } from '../../core/journal/runs'
import { restoreUnfinishedRun, type UnfinishedRun } from '../../core/journal/unfinished-run'
import { SupportingTests } from '../../core/plan/project-order'
import type { PlanOptions, RemainingWork, RunContext, RunPart } from '../../core/run/feature'
import { describeMarked, emitInBatches } from '../../core/run/planning'
import { markQuarantined } from '../quarantine/quarantine'

/**
 * Makes the run plan all of the earlier run's tests, whatever the flags now choose. The returned function emits the
 * earlier run's events again, and gives the tests that are yet to run, in its order.
 */
export function resumeRun(run: RunContext): RunPart['announcePlan'] {
  const { config, events } = run
  const { shard, targets = [] } = run.choice
  // It is masked, as the journal's is.
  const now = { ...events.record.info }
  const isAlike = (info: RunInfo): boolean =>
    agreeOn(info, now, 'env', 'with', 'vars', 'configFile') &&
    (!shard || (info.shard?.index === shard.index && info.shard.total === shard.total))
  const file = findRun(now.root, (info, path) => isAlike(info) && isUnfinished(path))
  const earlier = file && restoreUnfinishedRun(readJournal(file))
  // A run that ended before it had a plan is not resumed: it has no tests left, so it would pass.
  if (!earlier || earlier.record.tests.size === 0)
    return void events.warn('There is no unfinished run to resume, so every test runs.')
  const { info, tests } = earlier.record
  const files = new Set([...tests.values()].flatMap((test) => (test.file ? join(now.root, test.file) : [])))
  const isLatest = findRun(now.root, isAlike) === file
  // What the earlier run would have failed for still fails it.
  if (info.strict) run.control.isStrict = true
  run.choice = {
    targets: targets.length > 0 ? [...files].filter(existsSync) : [],
    repeat: info.repeat,
    rowsFolder: runFolder(now.root, info.id),
    fixedIds: new Set([...tests.values()].map(({ id, repeatOf }) => repeatOf ?? id)),
  }
  return async ({ queue: known }) => {
    const changed = await filesChangedSince(info.startedAt, known, config)
    const { repeat, shuffleSeed, startedAt } = info
    events.start({
      repeat,
      shuffleSeed,
      startedAt,
      shard: info.shard,
      chosenBy: info.chosenBy,
      rerun: info.rerun,
      failOnFlaky: info.failOnFlaky || now.failOnFlaky,
      ...(info.gate !== undefined && now.gate === undefined && { gate: info.gate, gates: info.gates }),
      strict: info.strict || now.strict,
      forbidOnly: info.forbidOnly || now.forbidOnly,
    })
    if (!isLatest) events.warn(`This resumes the run of ${startedAt}, although others have finished since.`)
    const [then, wanted] = [describeTests(info, info.shard), describeTests(now, shard)]
    if (then !== wanted)
      events.warn(`The resumed run has ${then}, and keeps to those. This command asks for ${wanted}.`)
    if (changed.length > 0) {
      const problem = `Files have changed since the resumed run began: ${firstNames(changed, 5)}.`
      events.warn(`${problem} Its results stand, and new tests do not run.`)
    }
    const work = replayResults(earlier, known, run)
    // A run that was stopped still ran its teardown projects, so what they tore down must be set up again.
    const isTornDown = work.restored.some(({ planned }) =>
      config.projects.some(({ teardown }) => teardown && teardown === planned?.definition.project),
    )
    if (isTornDown) work.queue = new SupportingTests(known, config.projects).around(work.queue)
    const left = `${work.queue.length} of ${plural(events.record.tests.size, 'test')} left`
    events.print('stdout', `Resuming the run of ${startedAt}, with ${left}.\n`)
    events.flush()
    if (run.hasJournal) rmSync(file, { force: true })
    return work
  }
}

/** The `--with` and `--var` of the run that `--resume` will find, for each of the two that the command line leaves out. */
export function layersToResume(
  { root, file }: ConfigPlace,
  env: string,
  flags: Flags,
): Pick<Overrides, 'with' | 'vars' | 'replacedEnvs'> {
  const given = { env, configFile: file && fromRoot(root, file), with: flags.with, vars: flags.var }
  const wanted = maskDeeply(given, processMask().mask) as Partial<RunInfo>
  const parts = (['env', 'configFile', 'with', 'vars'] as const).filter((part) => part === 'configFile' || given[part])
  let found: RunInfo | undefined
  findRun(root, (info, path) => {
    const isOtherShard = flags.shard && flags.shard.at(-1) !== `${info.shard?.index}/${info.shard?.total}`
    if (!isOtherShard && agreeOn(info, wanted, ...parts) && isUnfinished(path)) found = info
    return found !== undefined
  })
  const { replacedEnvs } = found ?? {}
  return { with: flags.with ?? found?.with, vars: flags.var ?? found?.vars, ...(replacedEnvs && { replacedEnvs }) }
}

function describeTests({ chosenBy = [], rerun }: RunInfo, shard: PlanOptions['shard']): string {
  const criteria = [...chosenBy, rerun && '--last-failed', shard && `--shard ${shard.index}/${shard.total}`].filter(
    Boolean,
  )
  return criteria.length === 0 ? 'all tests' : `the tests chosen by ${criteria.join(' and ')}`
}

/** Among the config, the test files and all that they depend on. */
async function filesChangedSince(
  time: string,
  tests: readonly PlannedTest[],
  { root, file, env, setupFiles }: ResolvedConfig,
): Promise<string[]> {
  const testFiles = new Set(tests.map(({ definition }) => join(root, definition.file)))
  const shared = [...(file ? [file] : []), ...setupFiles, join(root, '.env'), join(root, `.env.${env}`)]
  const { graph } = await readInputs({ root, shared, testFiles: [...testFiles] })
  // A file that was moved into place keeps its mtime.
  const isNewer = (path: string): boolean =>
    (statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0) > Date.parse(time)
  return [...graph.keys()]
    .filter(isNewer)
    .map((path) => fromRoot(root, path))
    .sort()
}

function replayResults(
  { record, events: earlierEvents, ended }: UnfinishedRun,
  known: readonly PlannedTest[],
  run: RunContext,
): RemainingWork {
  const { ids, events, control } = run
  const found = new Map(known.map((planned) => [ids.of(planned.id), planned]))
  const provided = known.filter(({ definition }) => definition.each?.kind === 'provided')
  // A provider that the earlier run never called gives its rows now, in place of the test that stood for them.
  const tests = [...record.tests.values()].flatMap((test): TestRecord[] => {
    if (found.has(test.id) || ended.has(test.id)) return [test]
    const isRow = rowIdMatcher(test)
    const rows = describeMarked(
      provided.filter(({ id }) => isRow(ids.of(id))),
      run,
    )
    return rows.length > 0
      ? rows.map((row) => ({ ...row, id: ids.of(row.id), outcome: 'notRun', attempts: [] }))
      : [test]
  })
  emitInBatches(
    tests.map(({ outcome, attempts, excused, amended, ...info }) => info),
    events,
  )
  const reported = new Set(events.record.errors.map(({ file, message }) => `${file}\0${message}`))
  for (const event of earlierEvents) {
    if (event.type !== 'runError' || !reported.has(`${event.error.file}\0${event.error.message}`)) events.emit(event)
  }
  const work: RemainingWork = { queue: [], restored: [] }
  for (const { id, file, attempts, amended = false, quarantine, properties } of tests) {
    const planned = found.get(id)
    const last =
      attempts.findLast(({ status }) => (amended ? status === 'broken' : status !== 'skipped')) ?? attempts[0]
    if (!planned) {
      // Its result stands, so the config's `exit` must see it.
      if (last) work.restored.push({ attempts, amended, last: deserializeResult(last, properties as TestProperties) })
      if (!ended.has(id))
        control.reportError(runError('PlanError', `${id} was still to run, but is no longer found.`, file))
      continue
    }
    // History has changed since, so quarantine stays as the earlier run decided it.
    markQuarantined(planned, quarantine)
    if (last)
      work.restored.push({ planned, attempts, amended, last: deserializeResult(last, planned.test.testProperties) })
    if (!ended.has(id)) work.queue.push(planned)
  }
  return work
}
