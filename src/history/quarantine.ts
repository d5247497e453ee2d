/** Decides from a test's recent outcomes whether it is in automatic quarantine. */
import { BOUNDS, countFlakes } from './history-table'

export interface QuarantineRule {
  flakeRate: number
  minRuns: number
}

/** Three runs in a row in which no attempt passed: the test is no longer flaky, it fails. */
const ALWAYS_FAILING = /[fb]{3}$/

/** `letters` are the test's stored outcomes. Undefined if its failures count. */
export function quarantineReasonOf(letters: string, rule: QuarantineRule): string | undefined {
  if (ALWAYS_FAILING.test(letters)) return undefined
  const minRuns = Math.min(rule.minRuns, BOUNDS.runs)
  // Flakes from before a long clean streak are forgiven, so that a mended test is released at once and stays out.
  const streak = Math.min(Math.ceil(Math.max(minRuns, 1 / rule.flakeRate)), BOUNDS.runs)
  const evidence = letters.slice(Math.max(0, letters.lastIndexOf('p'.repeat(streak))))
  const flakes = countFlakes(evidence)
  if (flakes === 0 || evidence.length < minRuns || flakes / evidence.length < rule.flakeRate) return undefined
  return `flaky in ${flakes} of its last ${evidence.length} runs`
}
