/** Tells all that is known about one test's failure. */
import { formatDuration } from '../../model/duration'
import type { AttemptRecord, RunInfo, StepRecord } from '../../model/events'
import type { TestRecord } from '../../model/run-record'
import { failedAttempt } from '../causes'
import { type ErrorStyle, errorLines, headline, incidentLines, indent, linesOf, phaseText } from '../error-text'
import type { Paint } from '../paint'
import { oneLine } from '../plain-text'
import { rerunCommand } from '../rerun-command'
import { FLAKY_FAILS } from '../verdict'
import { outcomeMarks } from './marks'

export type DetailStyle = ErrorStyle & { paint: Paint }

const MOST_ATTEMPTS = 10

/** Sections, with an empty line before each. */
export function failureDetails(test: TestRecord, info: RunInfo, style: DetailStyle): string[] {
  const { dim, yellow } = style.paint
  const attempt = failedAttempt(test)
  if (!attempt) return []
  const which = test.attempts.length > 1 ? `, attempt ${attempt.attempt} of ${test.attempts.length}` : ''
  const errors = attempt.errors.map((error, index) => {
    const phase = phaseText(error.phase)
    const status = attempt.status === 'failed' ? 'Failed' : 'Broken'
    const title =
      index > 0 ? `Also broken ${phase}` : `${status} ${phase} (${formatDuration(attempt.duration)}${which})`
    return [dim(title), ...errorLines(error, style)]
  })
  const marks = outcomeMarks(style.paint)
  return [
    test.outcome === 'flaky' && info.failOnFlaky ? [yellow(FLAKY_FAILS)] : [],
    ...errors,
    ...(attempt.incidents ?? []).map(incidentLines),
    ...attemptSections(attempt, style.paint),
    otherAttempts(test, attempt, style.paint),
    [
      ...(test.recent?.length ? [`${dim('Recent runs:')} ${test.recent.map((each) => marks[each]).join('')}`] : []),
      `${dim('Run it again:')} ${rerunCommand(test, info)}`,
    ],
  ].flatMap((section) => (section.length > 0 ? ['', ...section] : []))
}

/** An attempt's steps, output and attachments. A section is empty if there are none. */
export function attemptSections(attempt: AttemptRecord, paint: Paint): string[][] {
  const section = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? [paint.dim(title), ...indent(lines)] : []
  return [
    section('Steps', stepLines(attempt.steps, paint)),
    section('stdout', attempt.stdout ? linesOf(attempt.stdout) : []),
    section('stderr', attempt.stderr ? linesOf(attempt.stderr) : []),
    section(
      'Attachments',
      attempt.attachments.map(({ name, path }) => oneLine(`${name}: ${path}`)),
    ),
  ]
}

/** `attempt 1 broken in beforeEach: Error: 503` */
export function attemptLine({ attempt, status, errors, incidents = [] }: AttemptRecord): string {
  const error = errors[0] ? ` ${phaseText(errors[0].phase)}: ${headline(errors[0])}` : ''
  const during = incidents.map(({ service, reason }) => oneLine(` (service "${service}": ${reason})`))
  return `attempt ${attempt} ${status}${error}${during.join('')}`
}

function otherAttempts(test: TestRecord, shown: AttemptRecord, { dim }: Paint): string[] {
  const others = test.attempts.filter((attempt) => attempt !== shown)
  const lines = [
    ...(test.excused ?? []).map((attempt) => `in an outage, not counted: ${attemptLine(attempt)}`),
    ...others.map(attemptLine),
  ]
  if (lines.length > MOST_ATTEMPTS) {
    const hidden = lines.length - MOST_ATTEMPTS + 1
    lines.splice(MOST_ATTEMPTS / 2, hidden, `… ${hidden} more`)
  }
  const title = shown === test.attempts.at(-1) ? 'Earlier attempts' : 'Other attempts'
  return lines.length > 0 ? [dim(title), ...indent(lines)] : []
}

function stepLines(steps: StepRecord[], paint: Paint): string[] {
  const marks = outcomeMarks(paint)
  return steps.flatMap(({ title, status, duration, steps: inner }) => [
    `${marks[status]} ${oneLine(title)} ${paint.dim(`(${formatDuration(duration)})`)}`,
    ...indent(stepLines(inner, paint)),
  ])
}
