/** The JUnit XML report: a suite for each file in each project, written one case at a time so that memory stays flat. */

import path from 'node:path'
import builder, { type TestCase } from 'junit-report-builder'
import { withProject } from '../../base/model/definition'
import type { AttemptRecord, RunErrorRecord } from '../../base/model/events'
import type { Reporter } from '../../base/model/reporter'
import { isFailure, type RunRecord, type TestRecord } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { groupBy, sum } from '../../base/values/collections'
import { oneLine, plainText, shorten, truncateMiddle } from '../../base/values/plain-text'
import type { ReportOutput, ReportSettings } from '../output/output'
import { attemptText, type ErrorStyle, errorLines } from '../text/error-text'
import { failureExcuse } from '../text/excuses'
import { FAIL_ON_FLAKY_MESSAGE, runDuration, runErrorTitle, runFailures, skipNote, testDuration } from '../text/summary'

type XmlElement = ReturnType<TestCase['build']>

interface Suite {
  tests: TestRecord[]
  errors: RunErrorRecord[]
}

interface ReportStyle extends ErrorStyle {
  /** The path by which the CI server finds an attachment. */
  locate(file: string): string
  /** The most characters of each stream of an attempt, by its status. */
  outputLimits: { passed: number; failed: number }
  sourcePath(file: string): string
  /** Leaves out what the schema of Jenkins's xUnit plugin refuses: a case's file and properties, and the total of skips. */
  strict: boolean
}

/** The suite name for errors that belong to no file. */
const WHOLE_RUN = 'staf'
const MAX_MESSAGE_LENGTH = 2000
const NAMING_PROPERTIES = new Set(['testName', 'testClassName'])

const GITLAB_MAX_BYTES = 30_000_000
/** What the tests' output may take of that. The rest is left for the cases and their errors. */
const MAX_OUTPUT_BYTES = 20_000_000
/** From none to the strictest. The output of passed attempts is cut first. */
const OUTPUT_LIMITS = [
  ...[Infinity, 16_000, 2000, 100].map((passed) => ({ passed, failed: Infinity })),
  ...[16_000, 2000, 100].map((failed) => ({ passed: 100, failed })),
]

export function createJunitReporter(output: ReportOutput, settings: ReportSettings): Reporter {
  const { CI_PROJECT_DIR, JENKINS_URL, WORKSPACE } = process.env
  // GitLab and Jenkins look for attachments from the top of the checkout.
  const checkout = CI_PROJECT_DIR || (JENKINS_URL && WORKSPACE) || settings.root
  const locate = (file: string): string =>
    path.relative(checkout, path.resolve(settings.root, file)).replaceAll(path.sep, '/')
  // GitLab links a case's file to the repository.
  const sourcePath = CI_PROJECT_DIR ? locate : (file: string): string => file
  return {
    onEvent(event, run) {
      if (event.type !== 'runEnded') return
      const strict = settings.strict ?? run.info.strictJunit === true
      const style = { root: run.info.root, maxStack: settings.maxStack, locate, sourcePath, strict }
      const outputLimits = chooseOutputLimits(run)
      let bytes = 0
      const write = (text: string): void => {
        bytes += Buffer.byteLength(text)
        output.write(text)
      }
      writeReport({ write }, run, { ...style, outputLimits })
      const problem =
        bytes >= GITLAB_MAX_BYTES
          ? 'is larger than 30 MB, so GitLab will not read it. Split the run with --shard.'
          : outputLimits !== OUTPUT_LIMITS[0] && "has only a part of the tests' output, to stay under GitLab's 30 MB."
      if (problem) settings.terminal.writeError(`Warning: the JUnit report ${problem}\n`)
    },
  }
}

function chooseOutputLimits({ tests }: RunRecord): ReportStyle['outputLimits'] {
  const outputs = [...tests.values()].flatMap(({ attempts }) =>
    attempts.flatMap(({ stdout, stderr, status }) =>
      [stdout, stderr].filter(Boolean).map((text) => {
        // An escape such as `&amp;` adds at most four bytes.
        const bytes = Buffer.byteLength(text) + 4 * (text.match(/[<>&]/g)?.length ?? 0)
        return { bytes, length: text.length, kind: isFailure(status) ? ('failed' as const) : ('passed' as const) }
      }),
    ),
  )
  const fits = (limits: ReportStyle['outputLimits']): boolean =>
    sum(outputs.map(({ bytes, length, kind }) => bytes * Math.min(1, limits[kind] / length))) <= MAX_OUTPUT_BYTES
  return OUTPUT_LIMITS.find(fits) ?? { passed: 100, failed: 100 }
}

function writeReport(output: ReportOutput, run: RunRecord, style: ReportStyle): void {
  const errors = runFailures(run)
  const scratch = builder.newBuilder().testSuite().build()
  const write = (element: XmlElement): void => {
    output.write(element.toString({ pretty: true, offset: 2 }))
    element.remove()
  }
  const open = (name: string, attributes: object, indent: string): void => {
    const element = scratch.ele(name, attributes)
    output.write(`${indent}${element.toString().slice(0, -2)}>\n`)
    element.remove()
  }
  const uniqueName = uniqueNames()
  const newCase = (file: string, className: string, name: string) => {
    const classname = oneLine(className ? `${packageOf(file)}.${className}` : packageOf(file))
    const testCase = builder
      .newBuilder()
      .testCase()
      .className(classname)
      .name(uniqueName(classname, oneLine(name)))
    return file && !style.strict ? testCase.file(oneLine(style.sourcePath(file))) : testCase
  }

  output.write('<?xml version="1.0" encoding="UTF-8"?>\n')
  const whole = counts({ tests: [...run.tests.values()], errors }, run)
  if (style.strict) delete whole.skipped
  open('testsuites', { name: WHOLE_RUN, ...whole, time: seconds(runDuration(run)) }, '')
  for (const [name, suite] of suitesOf(run, errors)) {
    const timestamp = (suite.tests[0]?.attempts[0]?.startedAt ?? run.info.startedAt).slice(0, 19)
    open('testsuite', { name: oneLine(name), ...counts(suite, run), timestamp }, '  ')
    for (const test of suite.tests) {
      const testCase = newCase(test.file, test.className, withProject(test.name, test.project)).time(
        seconds(testDuration(test)),
      )
      for (const [name, value] of style.strict ? [] : propertiesOf(test))
        testCase.property(plainText(name), plainText(value))
      write(addResults(testCase.build(scratch), test, run, style))
    }
    for (const error of suite.errors) {
      const element = newCase(error.file, '', runErrorTitle(error)).time(0).build(scratch)
      const attributes = { message: plainText(error.message), type: oneLine(error.name) }
      element.ele('error', attributes, errorLines(error, style).map(plainText).join('\n'))
      write(element)
    }
    output.write('  </testsuite>\n')
  }
  output.write('</testsuites>\n')
}

function suitesOf(run: RunRecord, errors: RunErrorRecord[]): Map<string, Suite> {
  const tests = groupBy(run.tests.values(), ({ file, project }) => withProject(file || WHOLE_RUN, project))
  const errorsByFile = groupBy(errors, ({ file }) => file || WHOLE_RUN)
  const names = [...tests.keys(), ...errorsByFile.keys()]
  return new Map(names.map((name) => [name, { tests: tests.get(name) ?? [], errors: errorsByFile.get(name) ?? [] }]))
}

function counts({ tests, errors }: Suite, run: RunRecord): Record<string, number> {
  const kinds = { failure: 0, error: errors.length, skipped: 0, passed: 0 }
  let duration = 0
  for (const test of tests) {
    kinds[resultElementOf(test, run)]++
    duration += testDuration(test)
  }
  const { failure, error, skipped } = kinds
  return { tests: tests.length + errors.length, failures: failure, errors: error, skipped, time: seconds(duration) }
}

/** `e2e.cart.test`: CI servers read a classname as a package and a class, split at the last dot. */
function packageOf(file: string): string {
  return (
    file
      .replace(/\.[cm]?[jt]sx?$/, '')
      .replace(/^(?:\.\.\/)+/, '')
      .replaceAll('/', '.') || WHOLE_RUN
  )
}

/** GitLab drops a case whose classname and name it has seen, so a repeat gets a number. */
function uniqueNames(): (classname: string, name: string) => string {
  const classes = new Map<string, Map<string, number>>()
  return (classname, name) => {
    const uses = classes.get(classname) ?? new Map<string, number>()
    classes.set(classname, uses)
    let unique = name
    while (uses.has(unique)) {
      const number = (uses.get(name) as number) + 1
      uses.set(name, number)
      unique = `${name} (${number})`
    }
    uses.set(unique, 1)
    return unique
  }
}

function propertiesOf({ properties }: TestRecord): [string, string][] {
  return Object.entries(properties).flatMap(([name, value]): [string, string][] => {
    if (NAMING_PROPERTIES.has(name)) return []
    if (name === 'tags' && Array.isArray(value)) return value.length > 0 ? [[name, value.join(', ')]] : []
    return [[name, typeof value === 'string' ? value : JSON.stringify(value)]]
  })
}

function seconds(milliseconds: number): number {
  return Math.round(milliseconds) / 1000
}

/** The element that decides how a CI server counts the test. */
function resultElementOf(test: TestRecord, run: RunRecord): 'failure' | 'error' | 'skipped' | 'passed' {
  if (test.outcome === 'skipped' || test.outcome === 'notRun' || failureExcuse(test)) return 'skipped'
  if (!failsRun(test, run.info)) return 'passed'
  const first = test.attempts.find(({ status }) => isFailure(status))
  return test.outcome !== 'flaky' && first?.status === 'broken' ? 'error' : 'failure'
}

/** Retries are written as Maven Surefire does. Text goes in escaped, not as CDATA, which the library breaks on `]]>`. */
function addResults(element: XmlElement, test: TestRecord, run: RunRecord, style: ReportStyle): XmlElement {
  const kind = resultElementOf(test, run)
  const failed = test.attempts.filter(({ status }) => isFailure(status))
  const text = (attempt: AttemptRecord): string => plainText(attemptText(attempt, style))
  // Surefire's schema wants the failure, the retries that failed, the error, and then the retries that broke.
  const addRetries = (name: string, attempts: AttemptRecord[], status?: 'failed' | 'broken'): void => {
    for (const attempt of attempts.filter((each) => !status || each.status === status)) {
      const retry = element.ele(name, attributesOf(attempt))
      retry.ele('stackTrace', {}, text(attempt))
      addOutput(retry, attempt, [], style)
    }
  }

  let shown = test.attempts.at(-1)
  if (kind === 'skipped') {
    const message = oneLine(failureExcuse(test)?.note ?? skipNote(test, run))
    const skipped = element.ele('skipped', message ? { message } : {})
    if (failed.length > 0) skipped.txt(failed.map(text).join('\n\n'))
  } else if (test.outcome === 'flaky') {
    const body = (): string => [FAIL_ON_FLAKY_MESSAGE, ...failed.map(text)].join('\n\n')
    if (kind === 'failure') element.ele('failure', { message: FAIL_ON_FLAKY_MESSAGE, type: 'Flaky' }, body())
    // Jenkins's JUnit plugin does not read `flakyError`, and would show a clean pass.
    addRetries('flakyFailure', failed)
  } else if (failed[0]) {
    shown = failed[0]
    if (kind === 'failure') element.ele(kind, attributesOf(shown), text(shown))
    addRetries('rerunFailure', failed.slice(1), 'failed')
    if (kind === 'error') element.ele(kind, attributesOf(shown), text(shown))
    addRetries('rerunError', failed.slice(1), 'broken')
  }
  // GitLab shows only the first attachment, so those of failed attempts come first.
  const attachments = [...new Set([...failed, ...test.attempts])].flatMap((attempt) => attempt.attachments)
  const links = attachments.map(({ path }) => `[[ATTACHMENT|${style.locate(path)}]]\n`)
  if (shown) addOutput(element, shown, links, style)
  return element
}

function attributesOf({ errors: [error], status }: AttemptRecord): object {
  const message = shorten(plainText(error?.message ?? '').trim(), MAX_MESSAGE_LENGTH)
  return { message: message || status, type: oneLine(error?.name ?? 'Error') }
}

function addOutput(element: XmlElement, attempt: AttemptRecord, lines: string[], { outputLimits }: ReportStyle): void {
  const limit = isFailure(attempt.status) ? outputLimits.failed : outputLimits.passed
  const cut = (text: string): string => (text.length > limit ? truncateMiddle(text, limit) : text)
  const [stdout, stderr] = [cut(attempt.stdout), cut(attempt.stderr)]
  const gap = lines.length > 0 && stdout !== '' && !stdout.endsWith('\n') ? '\n' : ''
  if (stdout !== '' || lines.length > 0) element.ele('system-out', {}, plainText(stdout + gap + lines.join('')))
  if (stderr !== '') element.ele('system-err', {}, plainText(stderr))
}
