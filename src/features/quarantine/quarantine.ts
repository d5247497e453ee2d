/** Decides from a test's recent outcomes whether it is in automatic quarantine. */
import type { TestInfo } from '../../base/model/events'
import { countFlakes, type HistoryTable, LIMITS } from '../history/history-table'

export interface QuarantineRule {
  flakeRate: number
  minRuns: number
}

/** Three runs in a row in which no attempt passed: the test is no longer flaky, it fails. */
const ALWAYS_FAILING = /[fb]{3}$/

/** Undefined if the test is not in quarantine. */
export function autoQuarantineOf(table: HistoryTable, id: string, rule: QuarantineRule): TestInfo['autoQuarantine'] {
  const details = table.failures.get(id)
  const counted = details && quarantiningOutcomes(table.letters(id), rule)
  if (!counted) return undefined
  const newestFirst = [...counted.replaceAll('p', '')].reverse()
  const causes = newestFirst.flatMap((letter, index) =>
    countFlakes(letter) ? table.causesOf(details, index + 1).split(' ') : [],
  )
  return {
    reason: `flaky in ${countFlakes(counted)} of its last ${counted.length} runs`,
    causes: [...new Set(causes)].join(' '),
  }
}

/** Those of a test's stored outcomes that count, if they put it in quarantine. */
export function quarantiningOutcomes(letters: string, rule: QuarantineRule): string | undefined {
  if (ALWAYS_FAILING.test(letters)) return undefined
  const minRuns = Math.min(rule.minRuns, LIMITS.runs)
  // Flakes from before a long clean streak are ignored, so that a fixed test leaves quarantine at once and stays out.
  const streak = Math.min(Math.ceil(Math.max(minRuns, 1 / rule.flakeRate)), LIMITS.runs)
  const counted = letters.slice(Math.max(0, letters.lastIndexOf('p'.repeat(streak))))
  const flakes = countFlakes(counted)
  if (flakes === 0 || counted.length < minRuns || flakes / counted.length < rule.flakeRate) return undefined
  return counted
}
