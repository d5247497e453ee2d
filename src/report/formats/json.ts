/** The JSON report, which is the whole run with one test on each line, and NDJSON, which is one event on each line. */

import type { GateResult, RunErrorRecord, RunInfo } from '../../base/model/events'
import type { Reporter } from '../../base/model/reporter'
import { leftBehindOf, type Pause, type RunRecord, type Summary, type TestRecord } from '../../base/model/run-record'
import type { ReportOutput } from '../output/output'
import { passRates, runDuration } from '../text/summary'

const FORMAT_VERSION = 1

export interface JsonReport {
  version: number
  id: string
  env: string
  startedAt: string
  duration: number
  exitCode?: number
  stopReason?: string
  failOnFlaky: boolean
  shard?: { index: number; total: number }
  git?: RunInfo['git']
  meta?: RunInfo['meta']
  parts?: RunInfo['parts']
  shuffleSeed?: number
  passRates?: { id: string; passed: number; flaky: number; ran: number }[]
  gate?: GateResult
  summary: Summary
  errors: RunErrorRecord[]
  warnings: string[]
  pauses: Pause[]
  leftBehind: { id: string; name: string }[]
  tests: TestRecord[]
}

export function createJsonReporter(output: ReportOutput): Reporter {
  return {
    onEvent(event, run) {
      if (event.type !== 'runEnded') return
      output.write(`${JSON.stringify(runFields(run), null, 2).slice(0, -2)},\n  "tests": [`)
      let separator = ''
      for (const test of run.tests.values()) {
        output.write(`${separator}\n    ${JSON.stringify(test)}`)
        separator = ','
      }
      output.write('\n  ]\n}\n')
    },
  }
}

/** @internal */
export function jsonReportOf(run: RunRecord): JsonReport {
  return { ...runFields(run), tests: [...run.tests.values()] }
}

function runFields(run: RunRecord): Omit<JsonReport, 'tests'> {
  const { id, env, startedAt, shard, shuffleSeed, repeat, failOnFlaky, git, meta, parts } = run.info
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
    git,
    meta,
    parts,
    shuffleSeed,
    passRates:
      repeat === undefined
        ? undefined
        : passRates(run).map(({ id, passed, flaky, ran }) => ({ id, passed, flaky, ran })),
    gate: run.end?.gate,
    summary: run.summary,
    errors: run.errors,
    warnings: run.warnings,
    pauses: run.pauses,
    leftBehind: leftBehindOf(run),
  }
}

export function createNdjsonReporter(output: ReportOutput): Reporter {
  return { onEvent: (event) => output.write(`${JSON.stringify(event)}\n`) }
}
