/** The arithmetic behind a verdict. */
import { wilsonLowerBound } from '../../features/history/flakiness'

/** How often something happened. */
export interface Rate {
  hits: number
  runs: number
}

/** A test is named only if chance would give the difference that it makes no more often than this. */
export const SIGNIFICANCE = 0.002
/** The same, once the effect has also shown without it. Chance then has many more ways to mislead. */
export const SIGNIFICANCE_AMID_NOISE = 0.0001
/** A difference that chance gives less often than this is a lead, which is worth more runs. */
export const LEAD_CHANCE = 0.05

/** Fisher's exact test, one-sided: the chance that `higher` gets at least its hits, if both have the same true rate. */
export function chanceOfDifference(higher: Rate, lower: Rate): number {
  const [hits, runs] = [higher.hits + lower.hits, higher.runs + lower.runs]
  let chance = 0
  for (let own = higher.hits; own <= Math.min(hits, higher.runs); own++)
    chance += Math.exp(logChoose(hits, own) + logChoose(runs - hits, higher.runs - own) - logChoose(runs, higher.runs))
  return Math.min(1, chance)
}

/** The Wilson score interval, at 95% confidence. */
export function intervalOf({ hits, runs }: Rate): [low: number, high: number] {
  return [wilsonLowerBound(hits, runs), 1 - wilsonLowerBound(runs - hits, runs)]
}

/** How many runs see at least one hit 99 times in 100, at the lowest rate that is likely. */
export function runsToSee(rate: Rate): number {
  return Math.ceil(Math.log(0.01) / Math.log(1 - intervalOf(rate)[0]))
}

function logChoose(total: number, chosen: number): number {
  let sum = 0
  for (let step = 1; step <= chosen; step++) sum += Math.log((total - chosen + step) / step)
  return sum
}
