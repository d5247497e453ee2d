/** The statistics of pass and fail counts, for `staf flaky` and `staf diagnose`. */

/** How often something happened. */
export interface Rate {
  hits: number
  runs: number
}

/** For 95% confidence. */
const Z_SCORE = 1.96

/** Fisher's exact test, one-sided: the chance that `higher` gets at least its hits, if both have the same true rate. */
export function chanceOfDifference(higher: Rate, lower: Rate): number {
  const [hits, runs] = [higher.hits + lower.hits, higher.runs + lower.runs]
  let chance = 0
  for (let own = higher.hits; own <= Math.min(hits, higher.runs); own++)
    chance += Math.exp(logChoose(hits, own) + logChoose(runs - hits, higher.runs - own) - logChoose(runs, higher.runs))
  return Math.min(1, chance)
}

/** The lower end of the Wilson score interval: 1 hit in 1 run ranks below 20 in 50. */
export function wilsonLowerBound(hits: number, runs: number): number {
  if (hits === 0) return 0
  const spread = Z_SCORE * Math.sqrt((hits * (runs - hits)) / runs + Z_SCORE ** 2 / 4)
  return (hits + Z_SCORE ** 2 / 2 - spread) / (runs + Z_SCORE ** 2)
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
