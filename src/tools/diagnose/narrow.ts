/** Narrows a company in which an effect has shown to the few tests that bring it about. */
import { confirm, type Proof } from './confirm'
import { type Effect, type Experiment, type ExperimentLog, withOthers } from './experiments'

/** More tests than this are no explanation. */
const MAX_CULPRITS = 5
const MAX_STEPS = 120
/** Beyond those of a plain bisection, for the search for a sole culprit. */
const SPARE_STEPS = 5
/** The belief at which a candidate goes on to be confirmed, and the one at which a company is given up. */
const LIKELY = 0.9
/** Above this belief that no candidate matters, the whole company is compared with none of it. */
const DOUBTFUL = 0.25
/** At this belief a candidate gets one run without the others, which often saves several. */
const PROMISING = 0.55
const NEARLY_HALF = 0.4

export interface Lead {
  company: Experiment
  effect: Effect
  /** Its tests take long, so it pays to try small parts of it first. */
  isSlow: boolean
}

/** Undefined if no set of its tests could be shown to make a difference. */
export async function narrow(log: ExperimentLog, lead: Lead): Promise<Proof | undefined> {
  const { company, effect } = lead
  if (lead.isSlow && company.others.length > 2) {
    const index = await findCulprit(log, lead, company.others, [], 'part')
    const proof =
      index !== undefined && (await confirm(log, withOthers(company, company.others.slice(index, index + 1)), effect))
    if (proof) return proof
  }
  // The shortest start of the company that shows the effect ends in a culprit. Any others are before that one.
  let found: string[] = []
  for (let candidates = company.others; candidates.length > 0 && found.length < MAX_CULPRITS; ) {
    const index = await findCulprit(log, lead, candidates, found, 'start')
    if (index === undefined) break
    found = [candidates[index] as string, ...found]
    candidates = candidates.slice(0, index)
    const proof = await confirm(log, withOthers(company, found), effect)
    if (proof) return proof
  }
  return undefined
}

/** A bisection that survives wrong answers. `found` is in every run. Running only a `part` finds only a sole culprit. */
async function findCulprit(
  log: ExperimentLog,
  { company, effect }: Lead,
  candidates: readonly string[],
  found: readonly string[],
  runs: 'start' | 'part',
): Promise<number | undefined> {
  const { length } = candidates
  const experimentOf = (from: number, to: number): Experiment =>
    withOthers(company, [...candidates.slice(from, to), ...found])
  const [none, all] = [experimentOf(0, 0), experimentOf(0, length)]
  const beliefs = new Beliefs(length)
  for (const seen of log.of(none)) beliefs.observe(0, 0, seen === effect)
  for (const seen of log.of(all)) beliefs.observe(0, length, seen === effect)

  const maxSteps = runs === 'start' ? MAX_STEPS : Math.log2(length) + SPARE_STEPS
  for (let step = 0; step < maxSteps && beliefs.noCulprit < LIKELY; step++) {
    const chances = beliefs.chances()
    const best = chances.findIndex((chance) => chance >= PROMISING)
    const isDoubtful = beliefs.noCulprit > DOUBTFUL
    if (best >= 0 && !isDoubtful) {
      const own = experimentOf(best, best + 1)
      if ((chances[best] as number) >= LIKELY) return best
      if (log.of(own).length === 0 && (await log.run(own)) === effect) return best
    }
    const whole = log.of(all).length <= log.of(none).length ? length : 0
    const [from, to] = isDoubtful ? [0, whole] : (runs === 'start' ? halfFromStart : shortestHalf)(chances)
    beliefs.observe(from, to, (await log.run(experimentOf(from, to))) === effect)
  }
  return undefined
}

/** The start of the candidates that holds nearest to half of the belief. */
function halfFromStart(chances: readonly number[]): [from: number, to: number] {
  let [to, nearest, below] = [1, Infinity, 0]
  for (const [index, chance] of chances.slice(0, -1).entries()) {
    below += chance
    if (Math.abs(below - 0.5) < nearest) [to, nearest] = [index + 1, Math.abs(below - 0.5)]
  }
  return [0, to]
}

/** The shortest stretch that holds about half of the belief. The first wins a tie, so a prerequisite is met before its dependants. */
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

class Beliefs {
  private readonly culprit: { rates: (typeof WITH_CULPRIT)[number]; weights: number[] }[]
  private readonly none = WITHOUT_CULPRIT.map((each) => ({ ...each }))

  constructor(private readonly size: number) {
    this.culprit = WITH_CULPRIT.map((rates) => ({ rates, weights: new Array(size).fill(rates.weight / size) }))
  }

  /** Takes in a run with the candidates from `from` up to, and without, `to`. */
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

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0)
}
