/** Makes a plan without running it, for `staf list` and `staf graph`. */
import { recordError } from '../../base/errors/error-record'
import type { TestDefinition } from '../../base/model/definition'
import type { RunEvent } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { plainText } from '../../base/values/plain-text'
import type { ProcessGuard } from '../../core/guard/process-guard'
import { chooseTests, readRequest } from '../../core/run/choose-tests'
import type { RunContext } from '../../core/run/feature'
import { makePlan, planFailureOf } from '../../core/run/planning'
import { RunSession } from '../../core/run/session'
import { FEATURES } from '../../features'
import { errorLines } from '../../report/text/error-text'
import { runErrorTitle } from '../../report/text/summary'
import type { Arguments } from './arguments'
import { loadCommandConfig } from './command-config'
import { readRunOptions } from './flag-values'

interface Preview {
  /** Its record has the errors and warnings. */
  run: RunContext
  tests: PlannedTest[]
  forbidden?: ReadonlySet<TestDefinition>
  exitCode: number
}

/** Errors, warnings and whatever the files print while they load go to stderr. */
export async function previewPlan(args: Arguments, guard: ProcessGuard): Promise<Preview> {
  guard.subscribe({ output: (_stream, text) => guard.terminal.writeError(text) })
  const flagged = readRunOptions(args)
  const { config, words } = await loadCommandConfig(args, guard, flagged.overrides)
  const options = { ...flagged, targets: words }
  const passThrough = (_stream: unknown, text: string): void => guard.terminal.writeError(config.mask(text))
  const say = (text: string): void => passThrough('stderr', `${plainText(text)}\n`)
  const onEvent = (event: RunEvent): void => {
    if (event.type === 'warning') say(`Warning: ${event.message}`)
    if (event.type !== 'runError') return
    say([runErrorTitle(event.error), ...errorLines(event.error, { root: config.root, maxStack: false }), ''].join('\n'))
  }
  guard.subscribe({ output: passThrough })
  const run = new RunSession({ config, options, guard, features: FEATURES, scratch: {} })
  run.events.reporters = { onEvent, passThrough, flush() {}, settled: async () => {}, problems: [] }
  run.events.start()
  try {
    await run.joinFeatures()
    const request = await readRequest(run)
    const { queue, whyEmpty, forbidden } = await makePlan(await chooseTests(request, run), request, run)
    guard.subscribe({ error: (thrown) => run.control.reportError({ ...recordError(thrown), file: '' }) })
    if (options.shuffleSeed !== undefined) say(`Shuffled with seed ${options.shuffleSeed}.`)
    if (whyEmpty) say(whyEmpty)
    return { run, tests: queue, forbidden, exitCode: whyEmpty && !config.passWithNoTests ? 1 : run.exitCode }
  } catch (thrown) {
    run.control.reportError(planFailureOf(thrown))
    return { run, tests: [], exitCode: run.exitCode }
  } finally {
    await run.stopFeatures()
  }
}
