/** The JUnit XML report: a suite for each file in each project, written one case at a time so that memory stays flat. */

import path from 'node:path'
import builder from 'junit-report-builder'
import { withProject } from '../../base/model/definition'
import type { RunErrorRecord } from '../../base/model/events'
import type { Reporter } from '../../base/model/reporter'
import type { RunRecord, TestRecord } from '../../base/model/run-record'
import { groupBy } from '../../base/values/collections'
import { oneLine, plainText } from '../../base/values/plain-text'
import type { ReportOutput, ReportSettings } from '../output/output'
import { errorLines } from '../text/error-text'
import { runDuration, runErrorTitle, runFailures, testDuration } from '../text/summary'
import { addResults, type CaseStyle, resultElementOf, type XmlElement } from './junit-case'

interface Suite {
  tests: TestRecord[]
  errors: RunErrorRecord[]
}

interface ReportStyle extends CaseStyle {
  sourcePath(file: string): string
  /** Leaves out what the schema of Jenkins's xUnit plugin refuses: a case's file and properties, and the total of skips. */
  strict: boolean
}

/** The suite name for errors that belong to no file. */
const WHOLE_RUN = 'staf'
const NAMING_PROPERTIES = new Set(['testName', 'testClassName'])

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
      writeReport(output, run, { root: run.info.root, maxStack: settings.maxStack, locate, sourcePath, strict })
    },
  }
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
