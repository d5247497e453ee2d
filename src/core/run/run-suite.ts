/** One run from start to end: a list of tasks, whose teardowns follow in reverse order. */

import { recordError, runError } from '../../base/errors/error-record'
import { UsageError } from '../../base/errors/usage-error'
import type { Executor, PlannedTest } from '../../base/model/executor'
import { warnOfReturnedTeardown } from '../attempt/mistakes'
import type { LoopRules } from '../dispatch/rules'
import { RunLoop } from '../dispatch/run-loop'
import { createInProcessExecutor } from '../executors/in-process'
import { LeakDetector } from '../guard/leak-detector'
import { chooseTests, type PlanRequest, readRequest } from './choose-tests'
import { conclude } from './conclude'
import type { RunPlan } from './feature'
import { emitPlan, emitPlannedTests, makePlan, planFailureOf } from './planning'
import { openJournal } from './run-info'
import { RunSession, type SessionSettings } from './session'

export interface SuiteSettings extends SessionSettings {
  /** Attaches the reporters. From then on, a signal or the watchdog may end the run through its session. */
  openReports(session: RunSession): Promise<void>
}

/** What the tasks of one run leave for those after them. */
interface RunState {
  settings: SuiteSettings
  request?: PlanRequest
  createExecutor?: CreateExecutor
  /** Missing if planning failed or was interrupted. */
  plan?: RunPlan | undefined
  /** Missing if no test is left to run. */
  executor?: Executor
}

type CreateExecutor = (queue: readonly PlannedTest[]) => Executor | Promise<Executor>
type Teardown = () => unknown
// biome-ignore lint/suspicious/noConfusingVoidType: a task with no teardown returns nothing
export type Task = (run: RunSession, state: RunState) => Teardown | void | Promise<Teardown | void>

/** What is wrong here throws a `UsageError`, before any test file is loaded or any old report is removed. */
const checkRequest: Task = async (run, state) => {
  await run.joinFeatures()
  state.request = await readRequest(run)
  state.createExecutor = await chooseExecutor(run)
}

const openReports: Task = async (run, { settings }) => {
  await settings.openReports(run)
  run.guard.subscribe({
    output: (stream, text) => run.events.print(stream, text),
    error: (thrown) => run.control.reportError({ ...recordError(thrown), file: '' }),
  })
  const cancelLimit = run.limitDuration()
  return () => run.finish().then(cancelLimit)
}

export const keepJournal: Task = (run) => {
  run.hasJournal = openJournal(run.config.root, run.events)
}

const judge: Task = (run, state) => () => conclude(run, state.plan, state.executor !== undefined)

export const watchForLeaks: Task = (run, state) => {
  if (!run.guard.ownsProcess) return
  const leaks = new LeakDetector(run.guard)
  return async () => {
    if (!state.plan || run.signal.aborted) return
    run.events.flush()
    const warning = await run.unlessInterrupted(leaks.wait())
    if (warning) run.events.warn(warning)
  }
}

/** A provider of `@each` may start the features, so their teardown belongs here. */
const planTests: Task = async (run, state) => {
  const request = state.request as PlanRequest
  const planned = Promise.all(run.parts.map((part) => part.beforeLoad?.()))
    .then(() => chooseTests(request, run))
    .then((chosen) => makePlan(chosen, request, run))
  const fail = (error: unknown): undefined => {
    if (error instanceof UsageError) run.ending.forcedExitCode ??= 2
    run.control.fail(error instanceof UsageError ? runError(error.name, error.message) : planFailureOf(error))
  }
  state.plan = await run.unlessInterrupted(planned.catch(fail))
  return () => run.stopFeatures()
}

const queueTests: Task = async (run, state) => {
  const { plan } = state
  if (!plan) return
  const { config, control, parts } = run
  const work = (await parts.find((part) => part.announcePlan)?.announcePlan?.(plan)) ?? emitPlan(plan, run)
  let executor = (await state.createExecutor?.(work.queue)) as Executor
  let rules: LoopRules = { ...config, recordsAssertions: state.settings.options.verbose }
  for (const part of parts) {
    executor = part.wrapExecutor?.(executor) ?? executor
    rules = part.adjustRules?.(rules) ?? rules
  }
  run.loop = new RunLoop(rules, {
    ...work,
    control,
    executor,
    resultParts: parts,
    registry: plan.registry,
    onUnplanned: (test) => emitPlannedTests([test], run),
  })
  run.events.flush()
  if (work.queue.length > 0) state.executor = executor
}

const startFeatures: Task = (run, { executor, plan }) =>
  executor && run.startFeatures(new Set(plan?.queue.map(({ definition }) => definition.project)))

const callSetupHook: Task = async ({ config, control, teardownGrace }, { executor }) => {
  if (!executor || control.isStopped) return
  const { setup, teardown } = config.hooks
  if (setup) warnOfReturnedTeardown(await control.callHook('setup', () => setup(control.run)), 'setup')
  return () => teardown && control.callHook('teardown', () => teardown(control.run), teardownGrace)
}

const dispatchTests: Task = async ({ control, loop, teardownGrace }, { executor }) => {
  if (!executor || !loop) return
  const dispatched = loop.drain().then(() => executor.close())
  await control.withGrace('the tests and their teardowns', dispatched, teardownGrace)
}

export const RUN_TASKS: readonly Task[] = [
  checkRequest,
  openReports,
  keepJournal,
  judge,
  watchForLeaks,
  planTests,
  queueTests,
  startFeatures,
  callSetupHook,
  dispatchTests,
]

/** Resolves to the exit code. */
export async function runSuite(settings: SuiteSettings, tasks = RUN_TASKS): Promise<number> {
  const run = new RunSession(settings)
  const state: RunState = { settings }
  const teardowns: Teardown[] = []
  try {
    for (const task of tasks) {
      const teardown = await task(run, state)
      if (teardown) teardowns.unshift(teardown)
    }
    for (const teardown of teardowns) await teardown()
  } finally {
    run.control.close()
  }
  return run.exitCode
}

/** Loads only the executor that the run asks for, or throws a `UsageError`. The returned function builds it, after discovery. */
async function chooseExecutor(run: RunSession): Promise<CreateExecutor> {
  const { config, guard, features, options } = run.settings
  const settings = { config, guard, features, runFolder: run.runFolder as string, overrides: options.overrides ?? {} }
  const own = run.parts.find((part) => part.openExecutor)?.openExecutor?.(settings)
  if (own) return own
  if (config.workers === 0) return () => createInProcessExecutor(settings)
  if (!guard.ownsProcess) {
    throw new UsageError(
      'run(config) cannot use workers: each worker loads the config from its file, and this one is only an object. Set workers to 0, or use the staf command.',
    )
  }
  const { WorkerPool } = await import('../executors/workers/parent/pool')
  const { RemoteExecutor } = await import('../executors/remote/remote-executor')
  const { allowsBatches, withBatches } = await import('../executors/workers/parent/batches')
  const executor = new RemoteExecutor(new WorkerPool({ ...settings, size: config.workers }), settings)
  return (queue) => (allowsBatches(run, queue) ? withBatches(executor, run) : executor)
}
