/** Counts how often each test passed under `--repeat`. */
import type { RunRecord, TestRecord } from '../../base/model/run-record'

interface PassRate {
  /** The id of the test that was repeated. */
  id: string
  /** Its first copy. */
  test: TestRecord
  /** Copies that passed with no retry. */
  passed: number
  flaky: number
  /** Copies that were neither skipped nor left unrun. */
  ran: number
}

/** Lowest rate first. Empty without `--repeat`. */
export function passRates(run: RunRecord): PassRate[] {
  if (run.info.repeat === undefined) return []
  const rates = new Map<string, PassRate>()
  for (const test of run.tests.values()) {
    if (test.outcome === 'skipped' || test.outcome === 'notRun') continue
    const id = test.repeatOf ?? test.id
    const rate = rates.get(id) ?? { id, test, passed: 0, flaky: 0, ran: 0 }
    rates.set(id, rate)
    rate.ran++
    if (test.outcome === 'passed' || test.outcome === 'flaky') rate[test.outcome]++
  }
  return [...rates.values()].sort((a, b) => a.passed / a.ran - b.passed / b.ran)
}

/** `7/10 (70%)`. Rounds down, so that only a test that always passed reads 100%. */
export function rateText({ passed, ran }: PassRate): string {
  return `${passed}/${ran} (${Math.floor((100 * passed) / ran)}%)`
}
