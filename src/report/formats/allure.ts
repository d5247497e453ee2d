/** The Allure report: a result file for each attempt. Results with one history id are a test and its retries. */

import { createHash, randomUUID } from 'node:crypto'
import path from 'node:path'
import { withProject } from '../../base/model/definition'
import type { AttemptRecord, Json, RunErrorRecord, StepRecord } from '../../base/model/events'
import type { Reporter } from '../../base/model/reporter'
import { isFailure, type RunRecord, type TestRecord } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { statSync } from '../../base/os/real-fs'
import { addTo } from '../../base/values/collections'
import { oneLine, plainText } from '../../base/values/plain-text'
import type { ReportSettings } from '../output/output'
import type { ReportFolder } from '../output/report-folder'
import { failedAttempt } from '../text/causes'
import { attemptText, type ErrorStyle, errorLines } from '../text/error-text'
import { excuseOf, failureExcuse } from '../text/excuses'
import { descriptionOf, linksOf } from '../text/links'
import { FAIL_ON_FLAKY_MESSAGE, runErrorTitle, runFailures, skipNote } from '../text/summary'

const NOT_LABELS = new Set(['testName', 'testClassName', 'timeout', 'retries', 'description'])
/** Allure gives these an icon of their own. */
const LINK_TYPES = new Set(['issue', 'tms'])

/** An attempt's attachments, by the position of their step, as in `1,0`. Those outside any step are under ''. */
type Attachments = Map<string, object[]>

export function createAllureReporter(folder: ReportFolder, settings: ReportSettings): Reporter {
  const save = (result: object): void => {
    folder.add('result.json', JSON.stringify({ uuid: randomUUID(), stage: 'finished', ...result }))
  }
  return {
    onEvent(event, run) {
      if (event.type !== 'runEnded') return
      const style = { root: run.info.root, maxStack: settings.maxStack }
      const attach = (attempt: AttemptRecord): Attachments => attachmentsOf(attempt, folder, settings.root)
      for (const test of run.tests.values()) for (const result of resultsOf(test, run, style, attach)) save(result)
      for (const [index, error] of runFailures(run).entries()) save(errorResult(error, index, event.at, style))
      folder.addUnlessTheirs('environment.properties', environmentProperties(run))
    },
  }
}

/** Allure's environment panel, as Java properties. Allure 2 may read those as Latin-1, so all else is escaped. */
function environmentProperties({ info, tests }: RunRecord): string {
  const projects = [...new Set([...tests.values()].flatMap(({ project }) => project ?? []))].join(', ')
  const facts = { environment: info.env, config: info.configFile, projects, ...info.git, ...info.meta }
  const escaped = (text: unknown, special: RegExp): string =>
    String(text).replace(special, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
  return Object.entries(facts)
    .filter(([, value]) => value !== undefined && value !== '')
    .map(([key, value]) => `${escaped(key, /[^\w.-]/g)}=${escaped(value, /^ |[^ -[\]-~]/g)}\n`)
    .join('')
}

function resultsOf(
  test: TestRecord,
  run: RunRecord,
  style: ErrorStyle,
  attach: (attempt: AttemptRecord) => Attachments,
): object[] {
  const identity = identityOf(test, run)
  if (test.attempts.length === 0) {
    const start = Math.round(run.end?.at ?? 0)
    const statusDetails = { message: plainText(skipNote(test, run)) }
    return [{ ...identity, status: 'skipped', statusDetails, start, stop: start }]
  }
  let start = 0
  return test.attempts.map((attempt, index) => {
    // Allure takes the latest start for the outcome, and quick attempts can share a millisecond.
    start = Math.max(start + 1, Date.parse(attempt.startedAt) + Math.round(attempt.sharedDuration ?? 0))
    const attachments = attach(attempt)
    const isLast = index === test.attempts.length - 1
    return {
      ...identity,
      ...(isLast ? outcomeResult(test, attempt, run, style) : attemptResult(attempt, style)),
      labels: [...identity.labels, { name: 'thread', value: String(attempt.threadID) }],
      start,
      stop: start + Math.round(attempt.duration),
      steps: stepsOf(attempt.steps, start, attachments),
      attachments: attachments.get('') ?? [],
    }
  })
}

function attemptResult(attempt: AttemptRecord, style: ErrorStyle): { status: string; statusDetails: object } {
  const message = plainText(attempt.errors[0]?.message ?? attempt.skipReason ?? '') || undefined
  return { status: attempt.status, statusDetails: { message, trace: attemptText(attempt, style) || undefined } }
}

/** Allure shows the last result as the test's status, so it gets the outcome even if another attempt decided that. */
function outcomeResult(test: TestRecord, last: AttemptRecord, run: RunRecord, style: ErrorStyle): object {
  const flaky = test.outcome === 'flaky'
  if (flaky && failsRun(test, run.info))
    return { status: 'failed', statusDetails: { message: FAIL_ON_FLAKY_MESSAGE, flaky } }
  const { statusDetails } = attemptResult(isFailure(test.outcome) ? (failedAttempt(test) ?? last) : last, style)
  const muted = failureExcuse(test) !== undefined
  return { status: flaky ? 'passed' : test.outcome, statusDetails: { ...statusDetails, flaky, muted } }
}

function identityOf(test: TestRecord, { info }: RunRecord): { labels: object[]; [key: string]: unknown } {
  const labels: [string, Json][] = [
    ['framework', 'staf'],
    ['parentSuite', withProject(test.file, test.project)],
    ['suite', test.className],
    ['testClass', test.className],
    ['testMethod', test.name],
    ['tag', excuseOf(test)?.label ?? []],
    ...Object.entries(test.properties).filter(([name]) => !NOT_LABELS.has(name)),
  ]
  const description = descriptionOf(test)
  return {
    name: oneLine(test.name),
    fullName: test.id,
    description,
    // Without it, Allure reads the description as Markdown and lets its HTML through.
    descriptionHtml: description?.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`).replaceAll('\n', '<br>'),
    links: linksOf(test, info).map(({ property, text, url }) => ({
      name: oneLine(text),
      url,
      type: LINK_TYPES.has(property) ? property : 'link',
    })),
    titlePath: [test.project, ...test.file.split('/'), test.className].filter(Boolean),
    // Allure 3 tells tests apart by their case id and parameters, and Allure 2 by their history id.
    testCaseId: digest(test.id),
    historyId: digest(`${info.env}\n${test.id}${info.suite ? `\n${info.suite}` : ''}`),
    parameters: Object.entries({ env: info.env, suite: info.suite, project: test.project }).flatMap(([name, value]) =>
      value ? { name, value } : [],
    ),
    labels: labels.flatMap(([name, values]) =>
      (Array.isArray(values) ? values : [values])
        .filter((value) => value !== '' && value !== null)
        .map((value) => ({
          name: name === 'tags' ? 'tag' : name,
          value: typeof value === 'string' ? oneLine(value) : JSON.stringify(value),
        })),
    ),
  }
}

/** A step of an older journal has no start, and is taken to start when the one before ends. */
function stepsOf(steps: StepRecord[], from: number, attachments: Attachments, outer: number[] = []): object[] {
  let stop = from
  return steps.map(({ title, status, at: start = stop, duration, steps: inner }, index) => {
    const position = [...outer, index]
    stop = start + Math.round(duration)
    return {
      ...{ name: oneLine(title), status, stage: 'finished', start, stop },
      steps: stepsOf(inner, start, attachments, position),
      attachments: attachments.get(position.join()) ?? [],
    }
  })
}

function attachmentsOf(attempt: AttemptRecord, folder: ReportFolder, root: string): Attachments {
  const byStep: Attachments = new Map()
  const add = (attachment: object, step: number[] = []): void => addTo(byStep, step.join(), attachment)
  const text = (name: string, body: string): object => ({
    name,
    type: 'text/plain',
    source: folder.add('attachment.txt', plainText(body)),
  })
  for (const { name, contentType, path: stored, step } of attempt.attachments) {
    const file = path.resolve(root, stored)
    // A journal may have come from another machine without its attachments.
    if (statSync(file, { throwIfNoEntry: false })?.isFile()) {
      const source = folder.add(`attachment${/\.\w{1,10}$/.exec(file)?.[0] ?? ''}`, { copyOf: file })
      add({ name, type: contentType.split(';', 1)[0], source }, step)
    } else add(text(name, `The file ${stored} was not found.`), step)
  }
  for (const stream of ['stdout', 'stderr'] as const) if (attempt[stream]) add(text(stream, attempt[stream]))
  return byStep
}

function errorResult(error: RunErrorRecord, index: number, at: number, style: ErrorStyle): object {
  const name = runErrorTitle(error)
  const id = digest(`${name}\n${index}`)
  return {
    name,
    fullName: `${name} (${index + 1})`,
    testCaseId: id,
    historyId: id,
    status: 'broken',
    statusDetails: { message: plainText(error.message), trace: errorLines(error, style).join('\n') },
    labels: [{ name: 'parentSuite', value: error.file || 'staf' }],
    start: Math.round(at),
    stop: Math.round(at),
  }
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32)
}
