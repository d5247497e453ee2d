/** Decides from a test's recent outcomes whether it is in automatic quarantine. */
import { countFlakes, LIMITS } from '../history/history-table'

export interface QuarantineRule {
  flakeRate: number
  minRuns: number
}

/** Three runs in a row in which no attempt passed: the test is no longer flaky, it fails. */
const ALWAYS_FAILING = /[fb]{3}$/

/** `letters` are the test's stored outcomes. Returns undefined if it is not in quarantine. */
export function quarantineReasonOf(letters: string, rule: QuarantineRule): string | undefined {
  if (ALWAYS_FAILING.test(letters)) return undefined
  const minRuns = Math.min(rule.minRuns, LIMITS.runs)
  // Flakes from before a long clean streak are ignored, so that a fixed test leaves quarantine at once and stays out.
  const streak = Math.min(Math.ceil(Math.max(minRuns, 1 / rule.flakeRate)), LIMITS.runs)
  const counted = letters.slice(Math.max(0, letters.lastIndexOf('p'.repeat(streak))))
  const flakes = countFlakes(counted)
  if (flakes === 0 || counted.length < minRuns || flakes / counted.length < rule.flakeRate) return undefined
  return `flaky in ${flakes} of its last ${counted.length} runs`
}
