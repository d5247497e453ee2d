/** The TAP 14 report. It uses nothing from Node, so it also runs in a browser. */

import { firstUserFrame, frameText, relativeFile, visibleFrames } from '../../base/errors/stack-frames'
import type { AttemptRecord, ErrorRecord, Json, StepRecord } from '../../base/model/events'
import type { Reporter } from '../../base/model/reporter'
import type { RunRecord, TestRecord } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { oneLine, plainText } from '../../base/values/plain-text'
import { escapeWorkflowCommandsInJson } from '../../base/values/workflow-commands'
import type { ReportOutput, ReportSettings } from '../output/output'
import { failedAttempt } from '../text/causes'
import { failureExcuse } from '../text/excuses'
import { FAIL_ON_FLAKY_MESSAGE, runErrorTitle, runFailures, skipNote, testTitle, totals } from '../text/summary'

interface Point {
  ok: boolean
  title: string
  directive?: { name: 'SKIP' | 'TODO'; reason: string }
  diagnostics?: YamlMap
}

/** Points are written when the run ends, because until then an outcome can change. */
export function createTapReporter(
  output: ReportOutput,
  { maxStack = false, verbose = false }: Partial<Pick<ReportSettings, 'maxStack' | 'verbose'>> = {},
): Reporter {
  let started = false
  return {
    onEvent(event, run) {
      if (!started) output.write('TAP version 14\n')
      started = true
      if (event.type === 'warning') output.write(`# Warning: ${escapeText(event.message)}\n`)
      if (event.type !== 'runEnded') return
      const describe = (error: ErrorRecord): YamlMap => errorFields(error, run.info.root, maxStack)
      let number = 0
      for (const test of run.tests.values()) {
        const point = testPoint(test, run, describe, verbose)
        const attempt = verbose ? (point.ok ? test.attempts.at(-1) : failedAttempt(test)) : undefined
        if (attempt)
          output.write(subtestText(point.title, subtestsOf(attempt), point.ok || point.directive !== undefined))
        output.write(pointText(++number, point))
      }
      for (const error of runFailures(run)) {
        output.write(pointText(++number, { ok: false, title: runErrorTitle(error), diagnostics: describe(error) }))
      }
      output.write(`1..${number}\n`)
      if (run.info.shuffleSeed !== undefined) output.write(`# shuffle seed ${run.info.shuffleSeed}\n`)
      output.write(`# ${totals(run.summary)}\n`)
    },
  }
}

function testPoint(
  test: TestRecord,
  run: RunRecord,
  describe: (error: ErrorRecord) => YamlMap,
  verbose: boolean,
): Point {
  const title = testTitle(test)
  if (test.outcome === 'skipped' || test.outcome === 'notRun') {
    return { ok: true, title, directive: { name: 'SKIP', reason: skipNote(test, run) } }
  }
  const failed = failedAttempt(test)
  const shown = failed ?? (verbose ? test.attempts.at(-1) : undefined)
  if (!shown) return { ok: true, title }
  const fails = failsRun(test, run.info)
  const diagnostics = {
    ...attemptFields(shown, describe),
    id: test.id,
    outcome: test.outcome,
    note: fails && test.outcome === 'flaky' ? FAIL_ON_FLAKY_MESSAGE : undefined,
    attempts: test.attempts.length > 1 ? test.attempts.map(attemptSummary) : undefined,
  }
  const excuse = failureExcuse(test)
  if (!excuse) return { ok: !fails, title, diagnostics }
  return { ok: false, title, directive: { name: 'TODO', reason: excuse.note }, diagnostics }
}

function attemptFields(attempt: AttemptRecord, describe: (error: ErrorRecord) => YamlMap): YamlMap {
  const [first, ...later] = attempt.errors.map((error) => ({ ...describe(error), phase: error.phase }))
  return {
    ...first,
    laterErrors: later.length > 0 ? later : undefined,
    duration_ms: Math.round(attempt.duration),
    stdout: attempt.stdout || undefined,
    stderr: attempt.stderr || undefined,
    attachments: attempt.attachments.length > 0 ? attempt.attachments.map(({ path }) => path) : undefined,
    incidents: attempt.incidents?.map((incident) => ({ ...incident })),
  }
}

function attemptSummary({ status, errors: [error] }: AttemptRecord): Json {
  return error ? { status, message: error.message } : { status }
}

function errorFields(error: ErrorRecord, root: string, maxStack: boolean | number): YamlMap {
  const frame = firstUserFrame(error)
  const frames = visibleFrames(error, maxStack).map((each) => frameText(each, root))
  return {
    message: error.message,
    name: error.name,
    expected: error.comparison?.expected,
    actual: error.comparison?.actual,
    at: frame && { file: relativeFile(frame.file, root), line: frame.line, column: frame.column },
    stack: frames.join('\n') || undefined,
    cause: error.cause && errorFields(error.cause, root, maxStack),
    errors: error.errors?.map((member) => errorFields(member, root, maxStack)),
  }
}

/** Under a point that does not fail, a failure is marked TODO, or else parsers would fail the whole report. */
function subtestText(title: string, subtests: Subtest[], isTolerated: boolean): string {
  if (subtests.length === 0) return ''
  const points = subtests.map(({ title, status, subtests: inner }, index) => {
    const passed = status === 'passed'
    const directive = !passed && isTolerated ? ({ name: 'TODO', reason: 'did not fail the run' } as const) : undefined
    return (
      subtestText(title, inner, passed || isTolerated) +
      pointText(index + 1, { ok: passed, title, ...(directive && { directive }) })
    )
  })
  return `# Subtest: ${escapeText(title)}\n${`${points.join('')}1..${subtests.length}\n`.replace(/^(?=.)/gm, '    ')}`
}

function pointText(number: number, { ok, title, directive, diagnostics }: Point): string {
  const suffix = directive ? ` # ${directive.name} ${escapeText(directive.reason)}` : ''
  // Parsers take a line that ends in a brace for the start of a subtest.
  const line = `${ok ? 'ok' : 'not ok'} ${number} - ${escapeText(title)}${suffix}`.trimEnd().replace(/\{$/, '{…')
  return diagnostics ? `${line}\n  ---\n${yamlLines(diagnostics, '  ').join('\n')}\n  ...\n` : `${line}\n`
}

function escapeText(text: string): string {
  return oneLine(text).replace(/[\\#]/g, '\\$&')
}

interface Subtest {
  title: string
  status: 'passed' | 'failed'
  subtests: Subtest[]
}

function subtestsOf({ steps, assertions = [] }: Pick<StepRecord, 'steps' | 'assertions'>): Subtest[] {
  const placed = [
    ...assertions.map((each) => ({ ...each, place: each.stepsBefore, subtests: [] })),
    ...steps.map((step, index) => ({ ...step, place: index + 0.5, subtests: subtestsOf(step) })),
  ]
  return placed.sort((a, b) => a.place - b.place)
}

type YamlValue = null | boolean | number | string | YamlValue[] | YamlMap
type YamlMap = { [key: string]: YamlValue | undefined }

/** Text that a block cannot hold exactly, or with a line that a TAP parser or a CI runner might act on. */
const NEEDS_QUOTES =
  /^\s|\s\n$|[^\S\n]$|\n[^\S\n]+\n|(?:^|\n)[^\S\n]*(?:\.\.\.|---|::|(?:not )?ok\b|Bail out!|\d+\.\.\d)|##\[|\ufeff/i

/** The small part of YAML that diagnostics need. Keys are staf's own; values may be any text. */
function yamlLines(map: YamlMap, indent: string): string[] {
  return Object.entries(map).flatMap(([key, value]) => (value === undefined ? [] : yamlEntry(`${key}:`, value, indent)))
}

function yamlEntry(label: string, value: YamlValue, indent: string): string[] {
  const deeper = `${indent}  `
  if (typeof value === 'string') return yamlText(indent + label, plainText(value), deeper)
  if (value === null || typeof value !== 'object' || Object.keys(value).length === 0) {
    return [`${indent}${label} ${JSON.stringify(value)}`]
  }
  if (Array.isArray(value)) return [indent + label, ...value.flatMap((item) => yamlEntry('-', item, deeper))]
  const [first = '', ...rest] = yamlLines(value, deeper)
  return label === '-' ? [`${indent}- ${first.trimStart()}`, ...rest] : [indent + label, first, ...rest]
}

function yamlText(label: string, text: string, indent: string): string[] {
  if (!text.includes('\n') || NEEDS_QUOTES.test(text))
    return [`${label} ${escapeWorkflowCommandsInJson(JSON.stringify(text))}`]
  const lines = text.replace(/\n$/, '').split('\n')
  return [`${label} ${text.endsWith('\n') ? '|' : '|-'}`, ...lines.map((line) => indent + line)]
}
