/** The Allure report: a result file for each attempt. Results with one history id are a test and its retries. */
import { createHash, randomUUID } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import type { AttemptRecord, Json, RunErrorRecord, StepRecord } from '../model/events'
import type { Reporter } from '../model/reporter'
import { failsRun, isFailure, type RunRecord, type TestRecord } from '../model/run-record'
import { failedAttempt } from './causes'
import { attemptText, type ErrorStyle, errorLines } from './error-text'
import type { ReportSettings } from './output'
import { oneLine, plainText } from './plain-text'
import type { ReportFolder } from './report-folder'
import * as verdict from './verdict'

// Saved before a test can replace it.
const { statSync } = fs

const NOT_LABELS = new Set(['testName', 'testClassName', 'timeout', 'retries'])

export function createAllureReporter(folder: ReportFolder, settings: ReportSettings): Reporter {
  const save = (result: object): void => {
    folder.add('result.json', JSON.stringify({ uuid: randomUUID(), stage: 'finished', ...result }))
  }
  return {
    onEvent(event, run) {
      if (event.type !== 'runEnded') return
      const style = { root: run.info.root, maxStack: settings.maxStack }
      const attach = (attempt: AttemptRecord): object[] => attachmentsOf(attempt, folder, settings.root)
      for (const test of run.tests.values()) for (const result of resultsOf(test, run, style, attach)) save(result)
      for (const [index, error] of verdict.runFailures(run).entries()) save(errorResult(error, index, event.at, style))
    },
  }
}

function resultsOf(
  test: TestRecord,
  run: RunRecord,
  style: ErrorStyle,
  attach: (attempt: AttemptRecord) => object[],
): object[] {
  const identity = identityOf(test, run)
  if (test.attempts.length === 0) {
    const start = Math.round(run.end?.at ?? 0)
    const statusDetails = { message: plainText(verdict.skipNote(test, run)) }
    return [{ ...identity, status: 'skipped', statusDetails, start, stop: start }]
  }
  let start = 0
  return test.attempts.map((attempt, index) => {
    // Allure takes the latest start for the outcome, and quick attempts can share a millisecond.
    start = Math.max(start + 1, Date.parse(attempt.startedAt))
    const isLast = index === test.attempts.length - 1
    return {
      ...identity,
      ...(isLast ? outcomeResult(test, attempt, run, style) : attemptResult(attempt, style)),
      labels: [...identity.labels, { name: 'thread', value: String(attempt.threadID) }],
      start,
      stop: start + Math.round(attempt.duration),
      steps: stepsOf(attempt.steps, start),
      attachments: attach(attempt),
    }
  })
}

function attemptResult(attempt: AttemptRecord, style: ErrorStyle): { status: string; statusDetails: object } {
  const message = plainText(attempt.errors[0]?.message ?? attempt.skipReason ?? '') || undefined
  return { status: attempt.status, statusDetails: { message, trace: attemptText(attempt, style) || undefined } }
}

/** The last result stands for the test, so it carries the outcome even where that came from another attempt. */
function outcomeResult(test: TestRecord, last: AttemptRecord, run: RunRecord, style: ErrorStyle): object {
  const flaky = test.outcome === 'flaky'
  if (flaky && failsRun(test, run.info))
    return { status: 'failed', statusDetails: { message: verdict.FLAKY_FAILS, flaky } }
  const { statusDetails } = attemptResult(isFailure(test.outcome) ? (failedAttempt(test) ?? last) : last, style)
  const muted = verdict.isQuarantinedFailure(test)
  return { status: flaky ? 'passed' : test.outcome, statusDetails: { ...statusDetails, flaky, muted } }
}

function identityOf(test: TestRecord, { info }: RunRecord): { labels: object[]; [key: string]: unknown } {
  const labels: [string, Json][] = [
    ['framework', 'staf'],
    ['parentSuite', test.file],
    ['suite', test.className],
    ['testClass', test.className],
    ['testMethod', test.name],
    ['tag', test.quarantine === undefined ? [] : 'quarantined'],
    ...Object.entries(test.properties).filter(([name]) => !NOT_LABELS.has(name)),
  ]
  return {
    name: oneLine(test.name),
    fullName: test.id,
    titlePath: [...test.file.split('/'), test.className].filter(Boolean),
    // Allure 3 tells tests apart by their case id and parameters, and Allure 2 by their history id.
    testCaseId: digest(test.id),
    historyId: digest(`${info.env}\n${test.id}`),
    parameters: info.env ? [{ name: 'env', value: info.env }] : [],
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

/** A step records its length only, so steps are laid end to end. */
function stepsOf(steps: StepRecord[], from: number): object[] {
  let stop = from
  return steps.map(({ title, status, duration, steps: inner }) => {
    const start = stop
    stop += Math.round(duration)
    return { name: oneLine(title), status, stage: 'finished', start, stop, steps: stepsOf(inner, start) }
  })
}

function attachmentsOf(attempt: AttemptRecord, folder: ReportFolder, root: string): object[] {
  const text = (name: string, body: string): object[] =>
    body ? [{ name, type: 'text/plain', source: folder.add('attachment.txt', plainText(body)) }] : []
  const files = attempt.attachments.flatMap(({ name, contentType, path: stored }) => {
    const file = path.resolve(root, stored)
    // A journal may have come from another machine without its attachments.
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return text(name, `The file ${stored} was not found.`)
    const source = folder.add(`attachment${/\.\w{1,10}$/.exec(file)?.[0] ?? ''}`, { copyOf: file })
    return [{ name, type: contentType.split(';', 1)[0], source }]
  })
  return [...files, ...text('stdout', attempt.stdout), ...text('stderr', attempt.stderr)]
}

function errorResult(error: RunErrorRecord, index: number, at: number, style: ErrorStyle): object {
  const name = verdict.runErrorTitle(error)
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
