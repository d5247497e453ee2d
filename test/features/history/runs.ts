// Builds finished runs from a short notation.
import { applyEvent, startRecord } from '../../../src/base/model/run-record'

const STATUSES = { p: 'passed', f: 'failed', b: 'broken', s: 'skipped', x: 'broken' }
let clock = 0

/**
 * `tests` maps an id to its attempts, one letter each: passed, failed, broken, skipped, or `x` for excused.
 * An id such as `a#2` is a `--repeat` copy of `a`.
 */
export function finishedRun(tests, { duration = 10, message = 'no', day = '2026-03-01', unfinished = false } = {}) {
  const startedAt = new Date(Date.parse(`${day}T10:00:00.000Z`) + clock++).toISOString()
  const info = {
    id: `${process.pid}-${clock}`,
    root: '/',
    env: 'default',
    startedAt,
    threadCount: 1,
    workers: 0,
    command: [],
  }
  const run = startRecord({ ...info, failOnFlaky: false })
  for (const [id, letters] of Object.entries<string>(tests)) {
    const repeatOf = id.includes('#') ? id.split('#')[0] : undefined
    const test = { id, file: 'a.ts', line: 1, className: 'A', name: id, properties: {}, repeatOf }
    applyEvent(run, { type: 'testsPlanned', tests: [test] })
    for (const [index, letter] of [...letters].entries()) {
      const result = {
        attempt: index + 1,
        status: STATUSES[letter],
        threadID: 0,
        startedAt: new Date(Date.parse(startedAt) + clock++).toISOString(),
        duration,
        stdout: '',
        stderr: '',
        errors: 'fbx'.includes(letter) ? [{ phase: 'body' as const, name: 'Error', message, stack: '' }] : [],
        steps: [],
        attachments: [],
      }
      applyEvent(run, { type: 'attemptEnded', id, result })
      if (letter === 'x') applyEvent(run, { type: 'attemptExcused', id, reason: 'outage' })
    }
  }
  applyEvent(run, { type: 'runEnded', at: 0, exitCode: 0, ...(unfinished && { unfinished }) })
  return run
}
