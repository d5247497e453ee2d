/** Adds a test's attempts to its `testcase`, with the elements that Maven Surefire writes for retries. */
import type { TestCase } from 'junit-report-builder'
import type { AttemptRecord } from '../model/events'
import { failsRun, isFailure, type RunRecord, type TestRecord } from '../model/run-record'
import { attemptText, type ErrorStyle } from './error-text'
import { oneLine, plainText, shorten } from './plain-text'
import { FLAKY_FAILS, isQuarantinedFailure, quarantineNote, skipNote } from './verdict'

export type XmlElement = ReturnType<TestCase['build']>

export interface CaseStyle extends ErrorStyle {
  /** The path by which the CI server finds an attachment. */
  locate(file: string): string
}

const LONGEST_MESSAGE = 2000

/** The element that decides how a CI server counts the test. */
export function kindOf(test: TestRecord, run: RunRecord): 'failure' | 'error' | 'skipped' | 'passed' {
  if (test.outcome === 'skipped' || test.outcome === 'notRun' || isQuarantinedFailure(test)) return 'skipped'
  if (!failsRun(test, run.info)) return 'passed'
  const first = test.attempts.find(({ status }) => isFailure(status))
  return test.outcome !== 'flaky' && first?.status === 'broken' ? 'error' : 'failure'
}

/** Text goes in escaped, not as CDATA, which the library breaks on `]]>`. */
export function addResults(element: XmlElement, test: TestRecord, run: RunRecord, style: CaseStyle): XmlElement {
  const kind = kindOf(test, run)
  const failed = test.attempts.filter(({ status }) => isFailure(status))
  const text = (attempt: AttemptRecord): string => plainText(attemptText(attempt, style))
  const addRetries = (prefix: 'flaky' | 'rerun', attempts: AttemptRecord[]): void => {
    for (const attempt of attempts) {
      const retry = element.ele(prefix + (attempt.status === 'failed' ? 'Failure' : 'Error'), attributesOf(attempt))
      retry.ele('stackTrace', {}, text(attempt))
      addOutput(retry, attempt, [])
    }
  }

  let shown = test.attempts.at(-1)
  if (kind === 'skipped') {
    const message = oneLine(isQuarantinedFailure(test) ? quarantineNote(test) : skipNote(test, run))
    const skipped = element.ele('skipped', message ? { message } : {})
    if (failed.length > 0) skipped.txt(failed.map(text).join('\n\n'))
  } else if (test.outcome === 'flaky') {
    const body = (): string => [FLAKY_FAILS, ...failed.map(text)].join('\n\n')
    if (kind === 'failure') element.ele('failure', { message: FLAKY_FAILS, type: 'Flaky' }, body())
    addRetries('flaky', failed)
  } else if (failed[0]) {
    shown = failed[0]
    element.ele(kind, attributesOf(shown), text(shown))
    addRetries('rerun', failed.slice(1))
  }
  // GitLab shows only the first attachment, so those of failed attempts lead.
  const attachments = [...new Set([...failed, ...test.attempts])].flatMap((attempt) => attempt.attachments)
  if (shown)
    addOutput(
      element,
      shown,
      attachments.map(({ path }) => `[[ATTACHMENT|${style.locate(path)}]]\n`),
    )
  return element
}

function attributesOf({ errors: [error], status }: AttemptRecord): object {
  const message = shorten(plainText(error?.message ?? '').trim(), LONGEST_MESSAGE)
  return { message: message || status, type: oneLine(error?.name ?? 'Error') }
}

function addOutput(element: XmlElement, { stdout, stderr }: AttemptRecord, lines: string[]): void {
  const gap = lines.length > 0 && stdout !== '' && !stdout.endsWith('\n') ? '\n' : ''
  if (stdout !== '' || lines.length > 0) element.ele('system-out', {}, plainText(stdout + gap + lines.join('')))
  if (stderr !== '') element.ele('system-err', {}, plainText(stderr))
}
