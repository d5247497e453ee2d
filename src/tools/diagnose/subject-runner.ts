/** Runs the experiments of one test, and reads from each what that test did. */
import type { AttemptRecord, ErrorRecord } from '../../base/model/events'
import type { TestRecord } from '../../base/model/run-record'
import { experimentArguments, recordedTimeout } from './arguments'
import { type ExperimentResult, runExperiment } from './experiment-process'
import type { Experiment, Observation } from './experiments'
import { causeKeys } from './same-cause'
import type { Subject } from './subjects'
import { hasFailed } from './timeline'

export interface RunnerSettings {
  /** Those that choose the config and the environment. */
  flags: readonly string[]
  timeout: string | undefined
  signal: AbortSignal
}

export class SubjectRunner {
  /** The first attempt of each kind that the test made alone. */
  readonly alone: Partial<Record<'passed' | 'failed', AttemptRecord>> = {}
  /** The failure to explain. If the journal has none, it is the first that an experiment shows. */
  error: ErrorRecord | undefined
  otherError: ErrorRecord | undefined
  whyNotRun: string | undefined
  private cause: string[] | undefined
  private prerequisites: string[] = []

  constructor(
    private readonly subject: Subject,
    private readonly settings: RunnerSettings,
  ) {
    const { failure } = subject
    this.error = failure?.result.errors[0]
    this.cause = failure && causeKeys(failure.result, failure.test, failure.run.root)
  }

  argumentsOf(experiment: Experiment): string[] {
    const timeout = this.settings.timeout ?? recordedTimeout(this.subject)
    return [
      ...this.settings.flags,
      ...(timeout ? [`--timeout=${timeout}`] : []),
      ...experimentArguments(experiment, this.subject, this.prerequisites),
    ]
  }

  async run(experiment: Experiment): Promise<Observation> {
    const { id, failure } = this.subject
    const mayBeLate = failure?.result.errors[0]?.phase === 'uncaught'
    const result = await runExperiment(this.argumentsOf(experiment), mayBeLate, this.settings.signal)
    const tests = [...(result.record?.tests.values() ?? [])]
    const isAlone = experiment.others.length === 0
    if (isAlone) this.prerequisites = tests.map((test) => test.id).filter((other) => other !== id)
    // Beside a copy of itself, either may be the one that fails.
    const own = tests.filter((test) => test.id === id || (experiment.kind === 'beside' && test.repeatOf === id))
    const seen = own.map((test) => this.observe(test, result, isAlone))
    if (own.length === 0) this.whyNotRun ??= result.errors[0]?.message ?? 'It was not in the plan.'
    return (['failed', 'failedOtherwise', 'passed'] as const).find((each) => seen.includes(each)) ?? 'notRun'
  }

  private observe(test: TestRecord, { record, errors }: ExperimentResult, isAlone: boolean): Observation {
    const attempt = test.attempts.at(-1)
    if (!attempt || !(attempt.status === 'passed' || hasFailed(attempt))) {
      const skipped =
        attempt?.status === 'skipped' && `It was skipped${attempt.skipReason ? `: ${attempt.skipReason}` : ''}.`
      this.whyNotRun ??= skipped || errors[0]?.message || record?.end?.stopReason
      return 'notRun'
    }
    const observation = attempt.status === 'passed' ? 'passed' : 'failed'
    if (observation === 'failed') {
      const cause = causeKeys(attempt, test, record?.info.root ?? '')
      this.cause ??= cause
      this.error ??= attempt.errors[0]
      if (!this.cause.some((key) => cause.includes(key))) {
        this.otherError ??= attempt.errors[0]
        return 'failedOtherwise'
      }
    }
    if (isAlone) this.alone[observation] ??= attempt
    return observation
  }
}
