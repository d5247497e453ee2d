/** Adds a test's attempts to its `testcase`, with the elements that Maven Surefire writes for retries. */

import type { TestCase } from 'junit-report-builder'
import type { AttemptRecord } from '../../base/model/events'
import { isFailure, type RunRecord, type TestRecord } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { oneLine, plainText, shorten } from '../../base/values/plain-text'
import { attemptText, type ErrorStyle } from '../text/error-text'
import { failureExcuse } from '../text/excuses'
import { FAIL_ON_FLAKY_MESSAGE, skipNote } from '../text/summary'

export type XmlElement = ReturnType<TestCase['build']>

export interface CaseStyle extends ErrorStyle {
  /** The path by which the CI server finds an attachment. */
  locate(file: string): string
}

const MAX_MESSAGE_LENGTH = 2000

/** The element that decides how a CI server counts the test. */
export function resultElementOf(test: TestRecord, run: RunRecord): 'failure' | 'error' | 'skipped' | 'passed' {
  if (test.outcome === 'skipped' || test.outcome === 'notRun' || failureExcuse(test)) return 'skipped'
  if (!failsRun(test, run.info)) return 'passed'
  const first = test.attempts.find(({ status }) => isFailure(status))
  return test.outcome !== 'flaky' && first?.status === 'broken' ? 'error' : 'failure'
}

/** Text goes in escaped, not as CDATA, which the library breaks on `]]>`. */
export function addResults(element: XmlElement, test: TestRecord, run: RunRecord, style: CaseStyle): XmlElement {
  const kind = resultElementOf(test, run)
  const failed = test.attempts.filter(({ status }) => isFailure(status))
  const text = (attempt: AttemptRecord): string => plainText(attemptText(attempt, style))
  // Surefire's schema wants the failure, the retries that failed, the error, and then the retries that broke.
  const addRetries = (prefix: 'flaky' | 'rerun', attempts: AttemptRecord[], status: 'failed' | 'broken'): void => {
    for (const attempt of attempts.filter((each) => each.status === status)) {
      const retry = element.ele(prefix + (status === 'failed' ? 'Failure' : 'Error'), attributesOf(attempt))
      retry.ele('stackTrace', {}, text(attempt))
      addOutput(retry, attempt, [])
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
    addRetries('flaky', failed, 'failed')
    addRetries('flaky', failed, 'broken')
  } else if (failed[0]) {
    shown = failed[0]
    if (kind === 'failure') element.ele(kind, attributesOf(shown), text(shown))
    addRetries('rerun', failed.slice(1), 'failed')
    if (kind === 'error') element.ele(kind, attributesOf(shown), text(shown))
    addRetries('rerun', failed.slice(1), 'broken')
  }
  // GitLab shows only the first attachment, so those of failed attempts come first.
  const attachments = [...new Set([...failed, ...test.attempts])].flatMap((attempt) => attempt.attachments)
  const links = attachments.map(({ path }) => `[[ATTACHMENT|${style.locate(path)}]]\n`)
  if (shown) addOutput(element, shown, links)
  return element
}

function attributesOf({ errors: [error], status }: AttemptRecord): object {
  const message = shorten(plainText(error?.message ?? '').trim(), MAX_MESSAGE_LENGTH)
  return { message: message || status, type: oneLine(error?.name ?? 'Error') }
}

function addOutput(element: XmlElement, { stdout, stderr }: AttemptRecord, lines: string[]): void {
  const gap = lines.length > 0 && stdout !== '' && !stdout.endsWith('\n') ? '\n' : ''
  if (stdout !== '' || lines.length > 0) element.ele('system-out', {}, plainText(stdout + gap + lines.join('')))
  if (stderr !== '') element.ele('system-err', {}, plainText(stderr))
}
