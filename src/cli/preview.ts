/** Makes a plan without running it, for `staf list` and `staf graph`. */
import type { ResolvedConfig } from '../../config/resolve'
import type { ProcessGuard } from '../executors/process-guard'
import { openHistory } from '../history/history'
import { recordError } from '../model/errors'
import type { RunErrorRecord } from '../model/events'
import type { PlannedTest } from '../model/executor'
import type { Run } from '../model/test'
import { errorLines } from '../report/error-text'
import { plainText } from '../report/plain-text'
import { runErrorTitle } from '../report/verdict'
import { readRequest } from '../run/choose-tests'
import { makePlan, PlanFailure } from '../run/planning'
import type { Arguments } from './arguments'
import { readRunOptions } from './flag-values'
import { loadProject } from './project'

interface Preview {
  config: ResolvedConfig
  tests: PlannedTest[]
  exitCode: number
}

/** All that it has to say goes to stderr, as does what the files print while they load. */
export async function previewPlan(args: Arguments, guard: ProcessGuard): Promise<Preview> {
  guard.onOutput = (_stream, text) => guard.terminal.writeError(text)
  const flagged = readRunOptions(args.flags)
  const { config, words } = await loadProject(args, guard, flagged.overrides)
  const options = { ...flagged, targets: words }
  const say = (text: string): void => guard.terminal.writeError(`${plainText(config.mask(text))}\n`)
  guard.onOutput = (_stream, text) => guard.terminal.writeError(config.mask(text))
  let exitCode = 0
  const error = (record: RunErrorRecord): void => {
    exitCode = 1
    say([runErrorTitle(record), ...errorLines(record, { root: config.root, maxStack: false }), ''].join('\n'))
  }
  const warn = (message: string): void => say(`Warning: ${message}`)
  const history = openHistory(config.root, config.env, warn)
  const { env, vars } = config
  const run: Run = { env, vars, retry() {}, stop() {}, history: (test) => history.of(config.mask(test.id)) }
  const context = { config, history: () => history, guard: guard.guard.bind(guard), error, warn }
  try {
    const { queue, emptiness } = await makePlan(await readRequest(config, options), options, context, run)
    for (const thrown of guard.strays) error({ ...recordError(thrown), file: '' })
    if (options.shuffleSeed !== undefined) say(`Shuffled with seed ${options.shuffleSeed}.`)
    if (emptiness) say(emptiness)
    return { config, tests: queue, exitCode: emptiness && !config.passWithNoTests ? 1 : exitCode }
  } catch (thrown) {
    if (!(thrown instanceof PlanFailure)) throw thrown
    error(thrown.record)
    return { config, tests: [], exitCode }
  }
}
