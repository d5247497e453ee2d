/** Narrows a group in which an effect has shown to the few tests that cause it. */
import { sum } from '../../base/values/collections'
import { confirm, type Proof } from './confirm'
import { type Effect, type Experiment, type ExperimentLog, withOthers } from './experiments'

/** More tests than this are no explanation. */
const MAX_CULPRITS = 5
const MAX_STEPS = 120
/** Beyond those of a plain bisection, for the search for a sole culprit. */
const SPARE_STEPS = 5
/** The probability at which a candidate goes on to be confirmed, and the one at which a group is given up. */
const LIKELY = 0.9
/** Above this probability that no candidate matters, the whole group is compared with none of it. */
const DOUBTFUL = 0.25
/** At this probability a candidate gets one run without the others, which often saves several. */
const PROMISING = 0.55
const NEARLY_HALF = 0.4

export interface Lead {
  group: Experiment
  effect: Effect
  /** Its tests take long, so it pays to try small parts of it first. */
  isSlow: boolean
}

/** Undefined if no set of its tests could be shown to make a difference. */
export async function narrow(log: ExperimentLog, lead: Lead): Promise<Proof | undefined> {
  const { group, effect } = lead
  if (lead.isSlow && group.others.length > 2) {
    const index = await findCulprit(log, lead, group.others, [], 'part')
    const proof =
      index !== undefined && (await confirm(log, withOthers(group, group.others.slice(index, index + 1)), effect))
    if (proof) return proof
  }
  // The shortest start of the group that shows the effect ends in a culprit. Any others are before that one.
  let found: string[] = []
  for (let candidates = group.others; candidates.length > 0 && found.length < MAX_CULPRITS; ) {
    const index = await findCulprit(log, lead, candidates, found, 'start')
    if (index === undefined) break
    found = [candidates[index] as string, ...found]
    candidates = candidates.slice(0, index)
    const proof = await confirm(log, withOthers(group, found), effect)
    if (proof) return proof
  }
  return undefined
}

/** A bisection that survives wrong answers. `found` is in every run. Running only a `part` finds only a sole culprit. */
async function findCulprit(
  log: ExperimentLog,
  { group, effect }: Lead,
  candidates: readonly string[],
  found: readonly string[],
  runs: 'start' | 'part',
): Promise<number | undefined> {
  const { length } = candidates
  const experimentOf = (from: number, to: number): Experiment =>
    withOthers(group, [...candidates.slice(from, to), ...found])
  const [none, all] = [experimentOf(0, 0), experimentOf(0, length)]
  const probabilities = new CulpritProbabilities(length)
  for (const seen of log.of(none)) probabilities.observe(0, 0, seen === effect)
  for (const seen of log.of(all)) probabilities.observe(0, length, seen === effect)

  const maxSteps = runs === 'start' ? MAX_STEPS : Math.log2(length) + SPARE_STEPS
  for (let step = 0; step < maxSteps && probabilities.noCulprit < LIKELY; step++) {
    const chances = probabilities.chances()
    const best = chances.findIndex((chance) => chance >= PROMISING)
    const isDoubtful = probabilities.noCulprit > DOUBTFUL
    if (best >= 0 && !isDoubtful) {
      const own = experimentOf(best, best + 1)
      if ((chances[best] as number) >= LIKELY) return best
      if (log.of(own).length === 0 && (await log.run(own)) === effect) return best
    }
    const whole = log.of(all).length <= log.of(none).length ? length : 0
    const [from, to] = isDoubtful ? [0, whole] : (runs === 'start' ? halfFromStart : shortestHalf)(chances)
    probabilities.observe(from, to, (await log.run(experimentOf(from, to))) === effect)
  }
  return undefined
}

/** The start of the candidates that holds nearest to half of the probability. */
function halfFromStart(chances: readonly number[]): [from: number, to: number] {
  let [to, nearest, below] = [1, Infinity, 0]
  for (const [index, chance] of chances.slice(0, -1).entries()) {
    below += chance
    if (Math.abs(below - 0.5) < nearest) [to, nearest] = [index + 1, Math.abs(below - 0.5)]
  }
  return [0, to]
}

/** The shortest stretch that holds about half of the probability. The first wins a tie, so a prerequisite is met before its dependants. */
function shortestHalf(chances: readonly number[]): [from: number, to: number] {
  let best: [number, number] = [0, chances.length]
  let [from, held] = [0, 0]
  for (const [index, chance] of chances.entries()) {
    held += chance
    while (held - (chances[from] as number) >= NEARLY_HALF) held -= chances[from++] as number
    if (held >= NEARLY_HALF && index + 1 - from < best[1] - best[0]) best = [from, index + 1]
  }
  return best
}

/** The rate of the effect without the culprit and with it, and how common such a suite is taken to be. */
const WITH_CULPRIT = [
  { without: 0.003, with: 0.99, weight: 0.5 },
  { without: 0.003, with: 0.5, weight: 0.13 },
  { without: 0.003, with: 0.2, weight: 0.03 },
  { without: 0.08, with: 0.99, weight: 0.04 },
  { without: 0.08, with: 0.55, weight: 0.035 },
  { without: 0.3, with: 0.99, weight: 0.02 },
]
/** The same where no candidate makes a difference. */
const WITHOUT_CULPRIT = [0.02, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99].map((rate) => ({ rate, weight: 0.03 }))

class CulpritProbabilities {
  private readonly culprit: { rates: (typeof WITH_CULPRIT)[number]; weights: number[] }[]
  private readonly none = WITHOUT_CULPRIT.map((each) => ({ ...each }))

  constructor(private readonly size: number) {
    this.culprit = WITH_CULPRIT.map((rates) => ({ rates, weights: new Array(size).fill(rates.weight / size) }))
  }

  /** A Bayesian update, by a run with the candidates from `from` to `to`, exclusive. */
  observe(from: number, to: number, showed: boolean): void {
    const total = this.total()
    const factor = (rate: number): number => (showed ? rate : 1 - rate) / total
    for (const each of this.none) each.weight *= factor(each.rate)
    for (const each of this.culprit) {
      const [inside, outside] = [factor(each.rates.with), factor(each.rates.without)]
      each.weights = each.weights.map((weight, index) => weight * (index >= from && index < to ? inside : outside))
    }
  }

  /** The chance that no candidate makes a difference. */
  get noCulprit(): number {
    return sum(this.none.map(({ weight }) => weight)) / this.total()
  }

  /** The chance of each candidate, if one is the culprit. */
  chances(): number[] {
    const weights = Array.from({ length: this.size }, (_, index) =>
      sum(this.culprit.map((each) => each.weights[index] ?? 0)),
    )
    const total = sum(weights)
    return weights.map((weight) => weight / total)
  }

  private total(): number {
    return sum(this.none.map(({ weight }) => weight)) + sum(this.culprit.map(({ weights }) => sum(weights)))
  }
}
