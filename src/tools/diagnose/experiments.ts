/** What an experiment is, and the log of those that one test has had. */
import type { AttemptRecord } from '../../base/model/events'
import { oneLine } from '../../base/values/plain-text'
import type { Rate } from '../../features/history/statistics'

/** How tests that run beside each other start: as far apart as in the run, all at once, or as in the run and in workers. */
export type Timing = 'recorded' | 'at-once' | 'in-workers'

/** The diagnosed test runs after `others`, or beside them. With no others, it runs alone. */
export type Experiment = { others: readonly string[]; disturbance?: string | undefined } & (
  | { kind: 'after' }
  | { kind: 'beside'; timing: Timing }
)

/** `failed` is a failure with the original's cause. */
export type Observation = 'passed' | 'failed' | 'failedOtherwise' | 'notRun'

export interface Trial {
  observation: Observation
  attempt: AttemptRecord | undefined
}

/** The result that the search tries to cause. */
export type Effect = 'passed' | 'failed'

/** Runs an experiment in a new process. Throws `Stopped` once no more may run. */
export type Runner = (experiment: Experiment) => Promise<Observation>

export class Stopped extends Error {}

export const ALONE: Experiment = { kind: 'after', others: [] }

export function withOthers(experiment: Experiment, others: readonly string[]): Experiment {
  return others.length === 0 ? ALONE : { ...experiment, others }
}

/** Completes `beside 3 tests`. */
export function timingText(experiment: Experiment): string {
  const timing = experiment.kind === 'beside' ? experiment.timing : 'recorded'
  return { recorded: '', 'at-once': ', started at once', 'in-workers': ', in several workers' }[timing]
}

const OBSERVATIONS: Record<Observation, string> = {
  passed: 'passed',
  failed: 'failed',
  failedOtherwise: 'failed with another cause',
  notRun: 'did not run',
}

export function progressText(number: number, experiment: Experiment, observation: Observation): string {
  const { kind, others, disturbance } = experiment
  const group =
    others.length === 0
      ? oneLine(disturbance ? `with ${disturbance}` : 'alone')
      : `${kind} ${others.length === 1 ? oneLine(others[0] as string) : `${others.length} tests`}`
  return `${String(number).padStart(4)}  ${group}${timingText(experiment)}: ${OBSERVATIONS[observation]}`
}

export function experimentKey(experiment: Experiment): string {
  return JSON.stringify([experiment.kind === 'beside' && experiment.timing, experiment.others])
}

export class ExperimentLog {
  readonly entries: { experiment: Experiment; observation: Observation }[] = []
  private readonly byKey = new Map<string, Observation[]>()

  constructor(private readonly runner: Runner) {}

  async run(experiment: Experiment): Promise<Observation> {
    const observation = await this.runner(experiment)
    this.entries.push({ experiment, observation })
    this.byKey.set(experimentKey(experiment), [...this.of(experiment), observation])
    return observation
  }

  of(experiment: Experiment): readonly Observation[] {
    return this.byKey.get(experimentKey(experiment)) ?? []
  }

  rate(experiment: Experiment, effect: Effect): Rate {
    return rateOf(this.of(experiment), effect)
  }

  /** In all experiments together. */
  overallRate(effect: Effect): Rate {
    return rateOf([...this.byKey.values()].flat(), effect)
  }
}

/** A run in which the test did not run, or failed for another cause, counts for neither side. */
export function rateOf(observations: readonly Observation[], effect: Effect): Rate {
  const counted = observations.filter((each) => each === 'passed' || each === 'failed')
  return { hits: counted.filter((each) => each === effect).length, runs: counted.length }
}
