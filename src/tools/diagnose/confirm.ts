/** Decides whether a set of tests may be named: by fresh runs with it and without each of its members. */

import { shuffled } from '../../core/plan/order'
import { chanceOfDifference, type Rate } from '../../features/history/statistics'
import {
  ALONE,
  type Effect,
  type Experiment,
  type ExperimentLog,
  type Observation,
  rateOf,
  withOthers,
} from './experiments'

/** A test is blamed only if the p-value of the difference that it makes is at most this. */
const SIGNIFICANCE = 0.002
/** Stricter, for when the effect has also occurred without that test, since chance then misleads more often. */
const SIGNIFICANCE_AMID_NOISE = 0.0001
const MAX_ROUNDS = 60
/** Runs that may miss before a set is taken to be incomplete. */
const MAX_MISSES = 5
/** From this round on, a control that shows the effect half as often as the set does ends the comparison. */
const MIN_ROUNDS_TO_REFUTE = 4

export interface Proof {
  experiment: Experiment
  effect: Effect
  rate: Rate
  /** The same without each of the others and, if they ran beside the test, with all of them before it. */
  controls: { experiment: Experiment; rate: Rate; chance: number }[]
}

/** The proof may be of a smaller set, or of the same tests in sequence, if that shows the effect too. */
export async function confirm(log: ExperimentLog, experiment: Experiment, effect: Effect): Promise<Proof | undefined> {
  if (!(await shows(log, experiment, effect))) return undefined
  // The runs that chose the set are biased in its favour, so none of them counts here.
  const arms = [experiment, ...controlsOf(experiment)].map((each) => ({ experiment: each, seen: [] as Observation[] }))
  for (let round = 1; round <= MAX_ROUNDS; round++) {
    // In a random order, so that a failure that comes every second or third time favours no side.
    // The seed comes from the log, so that the same observations always lead to the same experiments.
    for (const arm of shuffled(arms, log.entries.length)) arm.seen.push(await log.run(arm.experiment))
    const rate = rateOf(arms[0]?.seen ?? [], effect)
    const controls = arms.slice(1).map(({ experiment, seen }) => {
      const own = rateOf(seen, effect)
      return { experiment, rate: own, chance: chanceOfDifference(rate, own) }
    })
    const isNoisy = [ALONE, ...controlsOf(experiment)].some((control) => log.of(control).includes(effect))
    if (controls.every(({ chance }) => chance <= (isNoisy ? SIGNIFICANCE_AMID_NOISE : SIGNIFICANCE)))
      return { experiment, effect, rate, controls }
    if (round < MIN_ROUNDS_TO_REFUTE) continue
    const asGood = controls.find((control) => control.rate.hits >= 3 && control.rate.hits * 2 > rate.hits)
    if (asGood) return asGood.experiment.others.length > 0 ? confirm(log, asGood.experiment, effect) : undefined
    if (rate.hits * 8 < round - 4 || controls.some((control) => control.rate.runs === 0)) break
  }
  return undefined
}

async function shows(log: ExperimentLog, experiment: Experiment, effect: Effect): Promise<boolean> {
  for (let misses = 0; misses < MAX_MISSES && !log.of(experiment).includes(effect); misses++) await log.run(experiment)
  return log.of(experiment).includes(effect)
}

function controlsOf(experiment: Experiment): Experiment[] {
  const { kind, others } = experiment
  const smaller = others.map((_, index) => withOthers(experiment, others.toSpliced(index, 1)))
  if (kind === 'after') return smaller
  return [{ kind: 'after', others }, ...(others.length > 1 ? smaller : [])]
}
