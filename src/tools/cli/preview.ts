/** Makes a plan without running it, for `staf list` and `staf graph`. */
import type { ResolvedConfig } from '../../../config/resolve'
import { recordError } from '../../base/errors/error-record'
import type { RunErrorRecord, RunEvent } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { plainText } from '../../base/values/plain-text'
import type { ProcessGuard } from '../../core/guard/process-guard'
import { chooseTests, readRequest } from '../../core/run/choose-tests'
import { RunControl } from '../../core/run/create-loop'
import { makePlan, planFailureOf } from '../../core/run/planning'
import { StoredIds } from '../../core/run/stored-ids'
import { openHistory } from '../../features/history/history'
import type { RunningServices } from '../../features/services/client/services'
import { errorLines } from '../../report/text/error-text'
import { runErrorTitle } from '../../report/text/summary'
import type { Arguments } from './arguments'
import { loadCommandConfig } from './command-config'
import { readRunOptions } from './flag-values'

interface Preview {
  config: ResolvedConfig
  tests: PlannedTest[]
  ids: StoredIds
  exitCode: number
  errors: RunErrorRecord[]
  warnings: string[]
}

/** Errors, warnings and whatever the files print while they load go to stderr. */
export async function previewPlan(args: Arguments, guard: ProcessGuard): Promise<Preview> {
  guard.subscribe({ output: (_stream, text) => guard.terminal.writeError(text) })
  const flagged = readRunOptions(args.flags)
  const { config, words } = await loadCommandConfig(args, guard, flagged.overrides)
  const { root, env, vars } = config
  const options = { ...flagged, targets: words }
  const say = (text: string): void => guard.terminal.writeError(`${plainText(config.mask(text))}\n`)
  guard.subscribe({ output: (_stream, text) => guard.terminal.writeError(config.mask(text)) })
  let exitCode = 0
  const problems: Pick<Preview, 'errors' | 'warnings'> = { errors: [], warnings: [] }
  const emit = (event: RunEvent): void => {
    if (event.type === 'warning') problems.warnings.push(event.message)
    if (event.type === 'warning') say(`Warning: ${event.message}`)
    if (event.type !== 'runError') return
    exitCode = 1
    problems.errors.push(event.error)
    say([runErrorTitle(event.error), ...errorLines(event.error, { root, maxStack: false }), ''].join('\n'))
  }
  const ids = new StoredIds(config.mask)
  const history = openHistory(root, env, (message) => control.warn(message))
  const control: RunControl = new RunControl({
    env,
    vars,
    strict: config.strict,
    emit,
    history: ({ id }) => history.of(ids.of(id)),
  })
  let services: Promise<RunningServices | undefined> | undefined
  const startServices = async (): Promise<void> => {
    if (Object.keys(config.services).length === 0) return
    services ??= import('../../features/services/run-services').then(({ startRunServices }) =>
      startRunServices({ config, control }),
    )
    await services
  }
  const context = { config, history, ids, guard, control, startServices }
  try {
    const request = await readRequest(config, options)
    const { queue, whyEmpty } = await makePlan(await chooseTests(request, context), request, context)
    guard.subscribe({ error: (thrown) => control.reportError({ ...recordError(thrown), file: '' }) })
    if (options.shuffleSeed !== undefined) say(`Shuffled with seed ${options.shuffleSeed}.`)
    if (whyEmpty) say(whyEmpty)
    return { config, ids, ...problems, tests: queue, exitCode: whyEmpty && !config.passWithNoTests ? 1 : exitCode }
  } catch (thrown) {
    control.reportError(planFailureOf(thrown))
    return { config, ids, ...problems, tests: [], exitCode }
  } finally {
    await (await services)?.stop()
  }
}
