/** A diagnosis from start to end: lists the suite, chooses the tests, and runs a search for each. */
import { UsageError } from '../../base/errors/usage-error'
import type { TestInfo } from '../../base/model/events'
import { oneLine } from '../../base/values/plain-text'
import { searchPlanOf } from './candidate-groups'
import { causeKeys, chooseDiagnosedTests, type DiagnosedTest } from './diagnosed-tests'
import { type Diagnosis, diagnosisOf, missingTestDiagnosis } from './diagnosis'
import { listSuite } from './experiment-process'
import { ExperimentRunner, type RunnerSettings } from './experiment-runner'
import type { Runner } from './experiments'
import { Replay } from './replay'
import { requestDiagnosis } from './request-verdict'
import { search } from './search'
import { planText } from './text'
import type { TimedAttempt } from './timeline'
import { type Turn, Turns } from './turns'

export interface DiagnoseSettings extends RunnerSettings {
  words: readonly string[]
  /** They narrow the tests that experiments may run. */
  filters: readonly string[]
  /** Of each run to look in, newest first. */
  timelines: Iterable<TimedAttempt[]>
}

/** A test yields to the next after this share of the budget, or after an equal share if that is more. */
const MIN_SHARE = 1 / 4

/** Throws `Stopped` only if it is stopped before it knows the tests. */
export async function diagnose(settings: DiagnoseSettings): Promise<Diagnosis[]> {
  const { words, flags, filters, budget, signal, say } = settings
  const { tests, errors, config } = await listSuite([...flags, ...filters.map((text) => `--filter=${text}`)], signal)
  if (!config) throw new UsageError(errors[0]?.message ?? 'The tests could not be listed.')
  for (const { file, message } of errors) say(`Warning: ${file && `${file}: `}${oneLine(message)}\n`)
  const targets = chooseDiagnosedTests(words, tests, config.root, settings.timelines)
  const runnable = oneOfEachCauseFirst(targets.filter(({ test }) => test))
  if (runnable.length > 0) say(planText(runnable, (target) => searchPlanOf(target, tests), config.env, budget))

  const turns = new Turns(budget * Math.max(MIN_SHARE, 1 / runnable.length), () => performance.now())
  const diagnoseOne = async (target: DiagnosedTest, { pause, yieldTurn }: Turn): Promise<Diagnosis> => {
    // Thousands of tests may have failed, and their groups take long to work out.
    const plan = signal.aborted
      ? { harmful: [], helpful: [], hasPassed: false, siblingOf: () => undefined }
      : searchPlanOf(target, tests)
    const runner = new ExperimentRunner(target, settings, pause)
    const run: Runner = async (experiment) => (await runner.run(experiment)).observation
    const replay = new Replay(target.failure?.result, runner)
    const finding = await search({ ...plan, replay: (...args) => replay.tryStage(...args) }, run, yieldTurn)
    if (replay.proof && !('proof' in finding.verdict))
      return requestDiagnosis(replay.proof, target.test as TestInfo, runner)
    return diagnosisOf({ ...finding, target, plan, runner, tests, requests: replay.search })
  }
  const found = await Promise.all(runnable.map((target) => turns.take((turn) => diagnoseOne(target, turn))))
  const byId = new Map(found.map((diagnosis) => [diagnosis.id, diagnosis]))
  return targets.map(({ id }) => byId.get(id) ?? missingTestDiagnosis(id))
}

/** If the budget does not reach all tests, it should reach each kind of failure. */
function oneOfEachCauseFirst(targets: readonly DiagnosedTest[]): DiagnosedTest[] {
  const seen = new Map<string | undefined, number>()
  const ranked = targets.map((target) => {
    const { failure } = target
    const cause = failure && causeKeys(failure.result, failure.test, failure.run.root)[0]
    const rank = seen.get(cause) ?? 0
    seen.set(cause, rank + 1)
    return { target, rank }
  })
  return ranked.sort((a, b) => a.rank - b.rank).map(({ target }) => target)
}
