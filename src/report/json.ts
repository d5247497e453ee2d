/** The JSON report: the whole run, with one test on each line. */
import type { Reporter } from '../model/reporter'
import type { RunRecord } from '../model/run-record'
import type { ReportOutput } from './output'
import { passRates } from './pass-rates'
import { runDuration } from './verdict'

const FORMAT_VERSION = 1

export function createJsonReporter(output: ReportOutput): Reporter {
  return {
    onEvent(event, run) {
      if (event.type !== 'runEnded') return
      output.write(`${JSON.stringify(head(run), null, 2).slice(0, -2)},\n  "tests": [`)
      let separator = ''
      for (const test of run.tests.values()) {
        output.write(`${separator}\n    ${JSON.stringify(test)}`)
        separator = ','
      }
      output.write('\n  ]\n}\n')
    },
  }
}

function head(run: RunRecord): object {
  const { id, env, startedAt, shard, shuffleSeed, repeat, failOnFlaky } = run.info
  return {
    version: FORMAT_VERSION,
    id,
    env,
    startedAt,
    duration: Math.round(runDuration(run)),
    exitCode: run.end?.exitCode,
    stopReason: run.end?.stopReason,
    failOnFlaky,
    shard: shard && { index: shard.index, total: shard.total },
    shuffleSeed,
    passRates: repeat && passRates(run).map(({ id, passed, flaky, ran }) => ({ id, passed, flaky, ran })),
    summary: run.summary,
    errors: run.errors,
    warnings: run.warnings,
    pauses: run.pauses,
  }
}
