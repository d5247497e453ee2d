/** One run from start to end. */
import type { ResolvedConfig } from '../../../config/resolve'
import { runError } from '../../base/errors/run-error'
import { declaredTests } from '../../base/globals/declared-tests'
import { strictWarning } from '../../base/globals/strict-warnings'
import { checkQuarantine } from '../../features/quarantine/quarantine-check'
import { finishBaselines } from '../../features/snapshots/run-baselines'
import { chooseReporters } from '../../report/reporter-choices'
import { debugLog } from '../guard/debug-log'
import { LeakDetector } from '../guard/leak-detector'
import type { ProcessGuard } from '../guard/process-guard'
import { runFolder } from '../journal/runs'
import { chooseTests, readRequest } from './choose-tests'
import { createRunLoop } from './create-loop'
import { RunEventBus } from './event-bus'
import { chooseExecutor } from './executor-choice'
import { decideExitCode, reportIfNothingRan } from './exit-code'
import type { RunOptions } from './options'
import { emitPlan, emitPlannedTests } from './planned-tests'
import { makePlan } from './planning'
import { describeRun, openJournal } from './run-info'
import { RunSession } from './session'

const DECLARED_LATE =
  'describe() or it() was called after its file had loaded, so those tests did not run. To wait for data, use await at the top of the file.'

/** Resolves to the exit code. `onStart` gets the session, through which a signal or the watchdog ends the run. */
export async function runSuite(
  config: ResolvedConfig,
  options: RunOptions,
  guard: ProcessGuard,
  onStart?: (session: RunSession) => void,
): Promise<number> {
  // Config. What is wrong here throws a `UsageError`, before any test file is loaded.
  const info = describeRun(config, options)
  debugLog?.(config.mask(`config ${info.configFile ?? 'none'}, root ${info.root}, environment ${info.env}`))
  const resumed = options.resume
    ? (await import('../../features/reruns/resume')).findResumable(config, info, options)
    : undefined
  const request = await readRequest(config, resumed?.planOptions ?? options)
  const { experiment, arrangement, reporters = [] } = options
  const choices = experiment ? [...reporters] : chooseReporters(config.reporters, reporters, config.root)
  const folder = experiment?.folder ?? runFolder(config.root, info.id)
  const createExecutor = await chooseExecutor({ config, guard, runFolder: folder }, options)
  const events = await RunEventBus.open(info, { ...options, choices, terminal: guard.terminal, mask: config.mask })
  const session = new RunSession(config, guard, events, experiment?.folder)
  const { control } = session
  onStart?.(session)
  const leaks = guard.ownsProcess && experiment?.waitsForLateErrors !== false ? new LeakDetector(guard) : undefined
  const hasJournal = !experiment && openJournal(info, events)

  // Discover and plan.
  const plan = await session.planning(async () => makePlan(await chooseTests(request, session), request, session))
  if (!plan) {
    await session.stopServices()
    return session.finish(await decideExitCode(session))
  }
  const { queue, restored } =
    (await resumed?.replay(plan.queue, session, hasJournal)) ?? emitPlan(plan, options, session)

  const executor =
    arrangement?.kind === 'together' && plan.wordOf
      ? (await import('../../tools/diagnose/arranged-run')).withDelays(
          createExecutor(),
          plan.wordOf,
          arrangement.delays,
        )
      : createExecutor()
  const loop = createRunLoop(
    { ...config, recordsAssertions: options.verbose },
    {
      control,
      executor,
      registry: plan.registry,
      queue,
      restored,
      onUnplanned: (test) => emitPlannedTests([test], session),
      syncServices: () => session.runningServices?.catchUp(),
    },
  )
  session.loop = loop
  events.flush()

  // Services. A provider of `@each` may have started them already.
  if (queue.length > 0 && !control.isStopped) await session.startServices()

  // Dispatch.
  if (queue.length > 0 && !control.isStopped) {
    const { setup, teardown } = config.hooks
    if (setup) await control.callHook('setup', () => setup(control.run))
    const dispatched = loop.drain().then(() => executor.close())
    await control.withGrace('the tests and their teardowns', dispatched, session.teardownGrace)
    if (teardown) await control.callHook('teardown', () => teardown(control.run), session.teardownGrace)
  }
  await session.stopServices()
  if (queue.length > 0) reportIfNothingRan(session, loop.executed)
  if (leaks) await session.waitForLeaks(leaks)
  const cuts = [...loop.cutAfterQuarantined].map(([id, cause]) => [session.ids.of(id), session.ids.of(cause)] as const)
  checkQuarantine(events.record, control, new Map(cuts))
  if (loop.executed > 0) warnOfSecretsWithoutValue(config)
  if (declaredTests().splice(0).length > 0) control.reportError(runError('Error', DECLARED_LATE))

  // Reports.
  if (!experiment) await finishBaselines(session, resumed?.planOptions ?? options, plan.registry.declared)
  if (queue.length > 0) await options.measuring?.report(events, session.signal.aborted)
  return session.finish(await decideExitCode(session, { ...plan.stat, executed: loop.executed }))
}

/** A misspelled name would leave the real secret unmasked. */
function warnOfSecretsWithoutValue({ secrets, name: config }: ResolvedConfig): void {
  for (const name of secrets?.namesWithoutValue ?? []) {
    strictWarning(
      `${config}: secrets: the variable ${name} never had a value, so nothing was masked for it. Check its name, or declare it only in the environments that set it.`,
    )
  }
}
