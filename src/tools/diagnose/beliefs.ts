/**
 * How likely each candidate is to be the one that brings an effect about, given runs that can mislead both ways:
 * a conflict may not show, and the test may fail by itself. It only steers the search. `confirm` decides.
 */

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

export class Beliefs {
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
