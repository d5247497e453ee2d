/** The details of one test's failure: errors, steps, output, attachments and other attempts. */

import type { AttemptRecord, RunInfo, StepRecord } from '../../../base/model/events'
import type { TestRecord } from '../../../base/model/run-record'
import { formatDuration } from '../../../base/values/duration'
import { oneLine } from '../../../base/values/plain-text'
import { failedAttempt } from '../../text/causes'
import { type Colors, outcomeMarks } from '../../text/colors'
import {
  circumstances,
  type ErrorStyle,
  errorLines,
  headline,
  indent,
  linesOf,
  phaseText,
  requestText,
} from '../../text/error-text'
import { lapsedExcuse } from '../../text/excuses'
import { traceLink } from '../../text/links'
import { excusedWhen } from '../../text/pauses'
import { differenceLines, disturbedRequestLines, failedRequestLines, slowestRequestLines } from '../../text/requests'
import { rerunCommand } from '../../text/rerun-command'
import { FAIL_ON_FLAKY_MESSAGE } from '../../text/summary'

export type DetailStyle = ErrorStyle & { colors: Colors }

const MAX_ATTEMPTS = 10
const MAX_STEP_LINES = 40

/** Sections, with an empty line before each. */
export function failureDetails(test: TestRecord, info: RunInfo, style: DetailStyle): string[] {
  const { dim, yellow } = style.colors
  const attempt = failedAttempt(test)
  if (!attempt) return []
  const which = test.attempts.length > 1 ? `, attempt ${attempt.attempt} of ${test.attempts.length}` : ''
  const errors = attempt.errors.map((error, index) => {
    const phase = phaseText(error.phase)
    const status = attempt.status === 'failed' ? 'Failed' : 'Broken'
    const title =
      index > 0
        ? `Also ${error.phase === 'body' && attempt.status === 'failed' ? 'failed' : 'broken'} ${phase}`
        : `${status} ${phase} (${formatDuration(attempt.duration)}${which})`
    return [dim(title), ...errorLines(error, style)]
  })
  const marks = outcomeMarks(style.colors)
  return [
    test.outcome === 'flaky' && info.failOnFlaky ? [yellow(FAIL_ON_FLAKY_MESSAGE)] : [],
    lapsedExcuse(test).map(yellow),
    ...errors,
    ...circumstances(attempt),
    section('What differed', differenceLines(test), style.colors),
    section('Disturbed requests', disturbedRequestLines(attempt), style.colors),
    section('Failed requests', failedRequestLines(attempt), style.colors),
    section(`Slowest requests${requestCount(attempt)}`, slowestRequestLines(attempt), style.colors),
    ...attemptSections(attempt, style.colors),
    otherAttempts(test, attempt, style.colors),
    [
      ...(test.recent?.length ? [`${dim('Recent runs:')} ${test.recent.map((each) => marks[each]).join('')}`] : []),
      ...(attempt.traceId ? [`${dim('Trace:')} ${traceLink(attempt, info)?.url ?? oneLine(attempt.traceId)}`] : []),
      `${dim('Run it again:')} ${rerunCommand(test, info)}`,
    ],
  ].flatMap((section) => (section.length > 0 ? ['', ...section] : []))
}

/** An attempt's steps, output and attachments. A section is empty if there are none. */
export function attemptSections(attempt: AttemptRecord, colors: Colors): string[][] {
  const attachments = attempt.attachments.map(({ name, path }) => oneLine(`${name}: ${path}`))
  return [
    section('Steps', lastSteps(stepLines(attempt.steps, colors), attempt, colors), colors),
    section('stdout', attempt.stdout ? linesOf(attempt.stdout) : [], colors),
    section('stderr', attempt.stderr ? linesOf(attempt.stderr) : [], colors),

    section('Attachments', attachments, colors),
  ]
}

function section(title: string, lines: string[], { dim }: Colors): string[] {
  return lines.length > 0 ? [dim(title), ...indent(lines)] : []
}

function requestCount({ requests = [], requestsLeftOut = 0 }: AttemptRecord): string {
  return requests.length > 1 ? `, of ${requests.length + requestsLeftOut}` : ''
}

/** `attempt 1 broken in beforeEach: Error: 503` */
export function attemptLine({ attempt, status, errors, incidents = [], brokenBy }: AttemptRecord): string {
  const error = errors[0] ? ` ${phaseText(errors[0].phase)}: ${headline(errors[0])}` : ''
  const during = incidents.map(({ service, reason }) => oneLine(` (service "${service}": ${reason})`))
  return `attempt ${attempt} ${status}${brokenBy ? ` by ${requestText(brokenBy)},` : ''}${error}${during.join('')}`
}

function otherAttempts(test: TestRecord, shown: AttemptRecord, colors: Colors): string[] {
  const others = test.attempts.filter((attempt) => attempt !== shown)
  const lines = [
    ...(test.excused ?? []).map((attempt) => `${excusedWhen(attempt)}, not counted: ${attemptLine(attempt)}`),
    ...others.map(attemptLine),
  ]
  if (lines.length > MAX_ATTEMPTS) {
    const hidden = lines.length - MAX_ATTEMPTS + 1
    lines.splice(MAX_ATTEMPTS / 2, hidden, `… ${hidden} more`)
  }
  return section(shown === test.attempts.at(-1) ? 'Earlier attempts' : 'Other attempts', lines, colors)
}

/** A browser test may have hundreds of steps. The failed ones and the last ones explain a failure. */
function lastSteps(lines: string[], { errors }: AttemptRecord, colors: Colors): string[] {
  if (errors.length === 0) return lines
  const { failed } = outcomeMarks(colors)
  const kept = lines.filter(
    (line, index) => index >= lines.length - MAX_STEP_LINES || line.trimStart().startsWith(failed),
  )
  const hidden = lines.length - kept.length
  return hidden > 1 ? [colors.dim(`… ${hidden} earlier steps passed; the HTML report has them`), ...kept] : lines
}

function stepLines(steps: StepRecord[], colors: Colors): string[] {
  const marks = outcomeMarks(colors)
  return steps.flatMap(({ title, status, duration, steps: inner }) => [
    `${marks[status]} ${oneLine(title)} ${colors.dim(`(${formatDuration(duration)})`)}`,
    ...indent(stepLines(inner, colors)),
  ])
}
