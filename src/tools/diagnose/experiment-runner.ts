/** Writes the command line of each experiment, runs it, and reads what the diagnosed test did. */

import type { AttemptRecord, ErrorRecord, TestInfo } from '../../base/model/events'
import type { TestRecord } from '../../base/model/run-record'
import { readDuration } from '../../base/values/duration'
import { oneLine } from '../../base/values/plain-text'
import { MADE_UP_TEXT } from '../../features/requests/layer/rules'
import { causeKeys, type DiagnosedTest } from './diagnosed-tests'
import { type ExperimentResult, runExperiment } from './experiment-process'
import { type Experiment, type Observation, progressText, type Trial } from './experiments'
import { hasFailed, overlaps, type TimedAttempt } from './timeline'

export interface RunnerSettings {
  /** Those that choose the config and the environment. */
  flags: readonly string[]
  timeout: string | undefined
  budget: number
  /** Aborted at the end of the budget, or by a signal. */
  signal: AbortSignal
  say(text: string): void
}

/** Searches take turns, so each names its test again after another's. */
let lastShown: ExperimentRunner | undefined

export class ExperimentRunner {
  /** The first attempt of each kind that the test made alone. */
  readonly alone: Partial<Record<'passed' | 'failed', AttemptRecord>> = {}
  /** Its last two passes alone, newest first. */
  passes: AttemptRecord[] = []
  /** The experiments that it has had, and in how many it failed with the cause in question. */
  readonly counts = { runs: 0, failures: 0 }
  /** The failure to explain. If the journal has none, it is the first that an experiment shows. */
  error: ErrorRecord | undefined
  otherError: ErrorRecord | undefined
  whyNotRun: string | undefined
  private cause: string[] | undefined
  private prerequisites: string[] = []

  constructor(
    private readonly target: DiagnosedTest,
    private readonly settings: RunnerSettings,
    /** Awaited before each experiment. */
    private readonly pause?: () => Promise<void>,
  ) {
    const { failure } = target
    this.error = failure?.result.errors[0]
    this.cause = failure && allCauseKeys(failure.result, failure.test, failure.run.root)
  }

  argumentsOf(experiment: Experiment): string[] {
    const timeout = this.settings.timeout ?? recordedTimeout(this.target)
    return [
      ...this.settings.flags,
      ...(timeout ? [`--timeout=${timeout}`] : []),
      ...(experiment.disturbance ? [`--disturb=${experiment.disturbance}`] : []),
      ...experimentArguments(experiment, this.target, this.prerequisites),
    ]
  }

  /** The next failure is the one to explain. */
  forgetCause(): void {
    this.cause = undefined
  }

  async run(experiment: Experiment): Promise<Trial> {
    const { id, failure } = this.target
    const { signal, say } = this.settings
    await this.pause?.()
    if (lastShown !== this && !signal.aborted) say(`${oneLine(id)}\n`)
    lastShown = this
    const mayBeLate = failure?.result.errors[0]?.phase === 'uncaught'
    const result = await runExperiment(this.argumentsOf(experiment), mayBeLate, signal)
    const tests = [...(result.record?.tests.values() ?? [])]
    const isAlone = experiment.others.length === 0 && !experiment.disturbance
    if (isAlone) this.prerequisites = tests.map((test) => test.id).filter((other) => other !== id)
    // Beside a copy of itself, either may be the one that fails.
    const own = tests.filter((test) => test.id === id || (experiment.kind === 'beside' && test.repeatOf === id))
    const seen = own.map((test) => this.observe(test, result, isAlone))
    if (own.length === 0) this.whyNotRun ??= result.errors[0]?.message ?? 'It was not in the plan.'
    if (seen.includes('failed')) this.counts.failures++
    const observation =
      (['failed', 'failedOtherwise', 'passed'] as const).find((each) => seen.includes(each)) ?? 'notRun'
    say(`${progressText(++this.counts.runs, experiment, observation)}\n`)
    return { observation, attempt: own[0]?.attempts.at(-1) }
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
      const root = record?.info.root ?? ''
      // An error may quote the response's body, which no record holds and so no disturbance repeats.
      const cause = causeKeys(attempt, test, root, !attempt.errors[0]?.message.includes(MADE_UP_TEXT))
      this.cause ??= allCauseKeys(attempt, test, root)
      this.error ??= attempt.errors[0]
      if (!this.cause.some((key) => cause.includes(key))) {
        this.otherError ??= attempt.errors[0]
        return 'failedOtherwise'
      }
    }
    if (isAlone) this.alone[observation] ??= attempt
    if (isAlone && observation === 'passed') this.passes = [attempt, ...this.passes.slice(0, 1)]
    return observation
  }
}

function allCauseKeys(attempt: AttemptRecord, test: TestInfo, root: string): string[] {
  return [true, false].flatMap((withMessage) => causeKeys(attempt, test, root, withMessage))
}

const MAX_WORKERS = 8

/** `prerequisites` are the tests that the diagnosed test brings with it. */
function experimentArguments(
  experiment: Experiment,
  target: DiagnosedTest,
  prerequisites: readonly string[],
): string[] {
  const { id, timeline, failure } = target
  const anchor = failure ?? timeline.find((attempt) => attempt.id === id)
  const error = failure?.result.errors[0]
  // Only a worker can be lost, or ended for blocking its event loop. Any other failure is quicker to see without one.
  const needsWorker = (failure?.run.workers ?? 0) > 0 && (error?.phase === 'crash' || error?.name === 'TimeoutError')
  if (experiment.kind === 'after' || !anchor) {
    const others = inRecordedPlaces(experiment.others, prerequisites, timeline)
    return ['--in-order', ...(needsWorker ? ['--workers=1'] : []), ...[...others, id].map(asWord)]
  }

  const named = new Set(experiment.others)
  const attempts = timeline.filter((each) => each === anchor || (overlaps(each, anchor) && named.delete(each.id)))
  const first = attempts.reduce((earliest, { times }) => Math.min(earliest, times[0]), Infinity)
  const delays = attempts.map(({ times }) => (experiment.timing === 'at-once' ? 0 : Math.round(times[0] - first)))
  const { run } = anchor
  const processes = new Set(attempts.map((each) => `${each.run.id} ${each.process}`)).size
  const workers =
    experiment.timing === 'in-workers' ? Math.min(Math.max(2, processes), MAX_WORKERS) : Number(needsWorker)
  // A suite may have an account for each thread, so no more are used than the run had.
  const threads = new Set(attempts.map((each) => `${each.run.id} ${each.result.threadID}`)).size
  const perProcess = Math.min(Math.ceil(threads / (workers || 1)), workers > 1 ? run.threadCount : Infinity)
  return [
    delays.some(Boolean) ? `--together=${delays.join(',')}` : '--together',
    ...(workers > 0 ? [`--workers=${workers}`] : []),
    ...(perProcess === attempts.length ? [] : [`--threads=${perProcess}`]),
    ...attempts.map((attempt) => asWord(attempt.id)),
  ]
}

/** The deadline that the failed attempt ran into, if it may have come from `--timeout`, which no journal holds. */
function recordedTimeout({ failure }: DiagnosedTest): string | undefined {
  const error = failure?.result.errors[0]
  if (error?.name !== 'TimeoutError' || failure?.test.properties.timeout !== undefined) return undefined
  const [, amount, unit] = / timed out after ([\d.]+) (ms|s)\b.*--timeout/s.exec(error.message) ?? []
  return readDuration(`${amount}${unit}`) ? `${amount}${unit}` : undefined
}

/** A prerequisite would otherwise run last, and might undo what the others did or escape it. */
function inRecordedPlaces(
  others: readonly string[],
  prerequisites: readonly string[],
  timeline: readonly TimedAttempt[],
): string[] {
  const places = new Map(timeline.toReversed().map(({ id }, index) => [id, -index]))
  const ids = [...others]
  for (const id of prerequisites.filter((each) => !others.includes(each))) {
    const next = ids.findIndex((other) => (places.get(other) ?? Infinity) > (places.get(id) ?? -Infinity))
    if (next >= 0) ids.splice(next, 0, id)
  }
  return ids
}

/** An id that starts with a dash would be read as a flag. */
function asWord(id: string): string {
  return id.startsWith('-') ? `./${id}` : id
}
