/** Reads each test's time from an earlier JSON report, to balance shards. */
import { readFileSync } from 'node:fs'
import { UsageError } from '../../base/errors/usage-error'
import { sum } from '../../base/values/collections'
import { decodeText } from '../../base/values/decode-text'

interface ReportedTest {
  id?: unknown
  attempts?: { duration?: unknown }[]
}

/** Milliseconds by id, over all attempts. A test that did not run is left out. */
export function readDurations(file: string): Map<string, number> {
  const invalid = (problem: string): UsageError =>
    new UsageError(`--durations ${file}: ${problem}. Write one with --reporter json=FILE.`)
  let report: { version?: unknown; tests?: ReportedTest[] } | null
  try {
    report = JSON.parse(decodeText(readFileSync(file), file))
  } catch (error) {
    if (error instanceof UsageError) throw error
    const { code, message } = error as NodeJS.ErrnoException
    throw invalid(code === 'ENOENT' ? 'there is no such file' : `it cannot be read as JSON: ${message}`)
  }
  if (!Array.isArray(report?.tests)) throw invalid('it is not a JSON report of staf, since it has no "tests" array')
  const durations = new Map<string, number>()
  for (const [index, test] of report.tests.entries()) {
    const times = Array.isArray(test?.attempts) ? test.attempts.map((attempt) => attempt?.duration) : undefined
    if (typeof test?.id !== 'string' || !times?.every((time) => typeof time === 'number' && time >= 0)) {
      throw invalid(`tests[${index}] needs an "id", and "attempts" that each have a "duration" in milliseconds`)
    }
    if (times.length > 0) durations.set(test.id, sum(times as number[]))
  }
  return durations
}
