/** Shows the events of a run in the Testing view and in the editor. */

import * as vscode from 'vscode'
import { isLibraryFile, parseStack } from '../../../src/base/errors/stack-frames'
import type { ErrorRecord, RunErrorRecord, RunEvent } from '../../../src/base/model/events'
import { applyEvent, type RunRecord, startRecord, type TestRecord } from '../../../src/base/model/run-record'
import { failsRun } from '../../../src/base/model/verdict'
import { oneLine, plainText } from '../../../src/base/values/plain-text'
import { changeNote, failedAttempt } from '../../../src/report/text/causes'
import { errorLines, headline } from '../../../src/report/text/error-text'
import { excuseOf } from '../../../src/report/text/excuses'
import {
  expectedFailure,
  FAIL_ON_FLAKY_MESSAGE,
  testDuration,
  unexplainedFailure,
} from '../../../src/report/text/summary'
import type { TestTree } from './test-tree'
import { withNodeHint } from './workspace-staf'

/** The exit code after Ctrl-C, which is what cancelling sends. */
const CANCELLED = 130

export class ResultReporter {
  private record: RunRecord | undefined
  private readonly items = new Map<string, vscode.TestItem>()
  private readonly shown = new Map<string, TestRecord['outcome']>()

  constructor(
    private readonly testRun: vscode.TestRun,
    private readonly tree: TestTree,
  ) {}

  get isRunning(): boolean {
    return this.record !== undefined && !this.record.end
  }

  print(text: string, item?: vscode.TestItem): void {
    if (text) this.testRun.appendOutput(text.replace(/\r?\n/g, '\r\n'), undefined, item)
  }

  add(event: RunEvent): void {
    if (event.type === 'runStarted') this.record = startRecord(event.run)
    else if (this.record) applyEvent(this.record, event)
    if (event.type === 'runError') this.showRunError(event.error)
    else if (event.type === 'testsPlanned') {
      for (const test of event.tests) {
        const item = this.tree.itemOf(test)
        this.items.set(test.id, item)
        item.description = undefined
        this.tree.setFlaky(item, false)
        this.testRun.enqueued(item)
      }
    } else if ('id' in event) {
      const item = this.items.get(event.id) as vscode.TestItem
      if (event.type === 'attemptStarted') this.testRun.started(item)
      else if (event.type === 'attemptEnded') this.print(event.result.stdout + event.result.stderr, item)
      else if (event.type === 'testEnded') this.showOutcome(event.id)
    }
  }

  /** A run that failed is never left with only passed tests to show. */
  end(exitCode: number): void {
    for (const id of this.items.keys()) this.showOutcome(id)
    const { record } = this
    // A report that could not be written changes the exit code after the last event.
    const end = record?.end && { ...record.end, exitCode }
    const unexplained = end && exitCode !== CANCELLED && unexplainedFailure({ ...record, end })
    if (unexplained) this.showRunError(unexplained)
  }

  /** A late error can change the outcome of a test that has ended. */
  private showOutcome(id: string): void {
    const { testRun, record } = this
    const [test, item] = [record?.tests.get(id), this.items.get(id)]
    if (!record || !test || !item || this.shown.get(id) === test.outcome) return
    this.shown.set(id, test.outcome)
    const [duration, errors] = [testDuration(test), failedAttempt(test)?.errors ?? []]
    const messages = errors.flatMap((error) => this.messagesOf(error, item))
    const expected = expectedFailure(test)
    const notes = [
      record.info.env !== this.tree.env && `in ${record.info.env}`,
      test.outcome === 'flaky' && `flaky: passed on attempt ${test.attempts.length}`,
      excuseOf(test)?.note,
      changeNote(test),
      expected !== undefined && `expected to fail${expected && ': '}${expected}`,
    ]
    item.description = oneLine(notes.filter(Boolean).join(' · '))
    this.tree.setFlaky(item, test.outcome === 'flaky')
    if (test.outcome === 'flaky') {
      for (const error of errors) testRun.appendOutput(`Flaky: ${headline(error)}\r\n`, placesOf(error, item)[0], item)
      if (failsRun(test, record.info))
        testRun.failed(item, [...messages, new vscode.TestMessage(FAIL_ON_FLAKY_MESSAGE)], duration)
      else testRun.passed(item, duration)
    } else if (test.outcome === 'passed') testRun.passed(item, duration)
    else if (test.outcome === 'failed') testRun.failed(item, messages, duration)
    else if (test.outcome === 'broken') testRun.errored(item, messages, duration)
    else testRun.skipped(item)
  }

  private showRunError(error: RunErrorRecord): void {
    const item = this.tree.runErrorItem(error.file)
    this.testRun.errored(item, this.messagesOf(error, item))
  }

  private messagesOf(error: ErrorRecord, item: vscode.TestItem): vscode.TestMessage[] {
    const text = withNodeHint(plainText(errorLines(error, { root: this.tree.root, maxStack: false }).join('\n')))
    const { comparison } = error
    return placesOf(error, item).map((location) => {
      const message = comparison
        ? vscode.TestMessage.diff(text, comparison.expected, comparison.actual)
        : new vscode.TestMessage(text)
      return Object.assign(message, { location })
    })
  }
}

/** The test's own line, and the line that threw if that is in a helper. */
function placesOf(error: ErrorRecord, { uri, range }: vscode.TestItem): vscode.Location[] {
  const places = parseStack(error)
    .filter(({ file }) => !isLibraryFile(file))
    .map(({ file, line, column }) => {
      return new vscode.Location(vscode.Uri.file(file), new vscode.Position(line - 1, Math.max(0, column - 1)))
    })
  const own = places.findLast((place) => place.uri.fsPath === uri?.fsPath)
  const fallback = new vscode.Location(uri as vscode.Uri, range ?? new vscode.Position(0, 0))
  return [...new Set([own ?? fallback, ...places.slice(0, 1)])]
}
