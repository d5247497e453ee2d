import fs from 'node:fs'
import path from 'node:path'
import { applyEvent, startRecord } from '../../src/base/model/run-record'
import { createHtmlReporter } from '../../src/report/formats/html'
import { repoRoot, tempDir } from '../support/project'

export const START = Date.parse('2026-03-01T10:00:00Z')

export const attempt = (status, at = 0, more = {}) => ({
  ...{ status, threadID: 0, startedAt: new Date(START + at).toISOString(), duration: 100 },
  ...{ stdout: '', stderr: '', errors: [], steps: [], attachments: [], ...more },
})
export const failure = (message, more = {}) => ({
  errors: [{ phase: 'body', name: 'Error', message, stack: '', ...more }],
})

/** Writes the page of a run whose tests are `{ name, attempts, ...TestInfo }`, and returns its path. */
export function report(
  tests,
  { root = tempDir(), runRoot = '', events = [] as any[], end = {}, env = 'qa', info: more = {} } = {},
) {
  const file = path.join(root, 'report.html')
  const settings: any = { root, maxStack: false }
  const output = { write: (text) => fs.appendFileSync(file, text) }
  const reporter = createHtmlReporter(output, settings, path.join(repoRoot, 'dist'))
  const info = {
    id: 'r',
    root: runRoot || root,
    env,
    startedAt: new Date(START).toISOString(),
    threadCount: 2,
    workers: 0,
  }
  const run = startRecord({ ...info, command: ['npx', 'staf'], failOnFlaky: false, ...more })
  const emit = (event) => {
    applyEvent(run, event)
    reporter.onEvent(event, run)
  }
  for (const { attempts, ...test } of tests) {
    const id = test.id ?? `a.ts::Shop::${test.name}`
    emit({ type: 'testsPlanned', tests: [{ id, file: 'a.ts', line: 1, className: 'Shop', properties: {}, ...test }] })
    for (const [index, { excused, ...result }] of attempts.entries()) {
      emit({ type: 'attemptEnded', id, result: { attempt: index + 1, ...result } })
      if (excused) emit({ type: 'attemptExcused', id, reason: 'down' })
    }
  }
  for (const event of events) emit(event)
  emit({ type: 'runEnded', at: START + 1000, exitCode: 1, ...end })
  return file
}
