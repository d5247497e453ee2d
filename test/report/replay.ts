// Feeds hand-made events to the real reporters, for runs that are hard to bring about with the command.
import { applyEvent, startRecord } from '../../src/model/run-record'
import { openReporters } from '../../src/report/reporters'

const STARTED = Date.UTC(2030, 0, 1)

export function error(message, more = {}) {
  return { phase: 'body', name: 'Error', message, stack: '', ...more }
}

export function attempt(status, more = {}) {
  const errors = status === 'failed' || status === 'broken' ? [error(`it ${status}`)] : []
  const empty = { stdout: '', stderr: '', steps: [], attachments: [] }
  return { status, threadID: 0, startedAt: new Date(STARTED).toISOString(), duration: 5, errors, ...empty, ...more }
}

/** The events of a run. Each test is its `TestInfo` fields and `attempts`; `later` comes just before the end. */
export function* eventsOf(tests, { info = {}, later = [], end = {} } = {}) {
  const run = {
    id: 'run',
    root: '/suite',
    env: 'ci',
    threadCount: 1,
    workers: 0,
    command: ['staf'],
    failOnFlaky: false,
  }
  yield { type: 'runStarted', run: { ...run, startedAt: new Date(STARTED).toISOString(), ...info } }
  const place = { file: 'a.test.ts', line: 1, className: 'A', properties: {} }
  yield {
    type: 'testsPlanned',
    tests: tests.map(({ attempts, ...test }, index) => ({ id: `t${index}`, ...place, ...test })),
  }
  for (const [index, { attempts }] of tests.entries()) {
    const id = `t${index}`
    for (const [before, result] of attempts.entries()) {
      yield { type: 'attemptStarted', id, attempt: before + 1, threadID: 0, at: STARTED }
      yield { type: 'attemptEnded', id, result: { ...result, attempt: before + 1 } }
    }
    if (attempts.length > 0) yield { type: 'testEnded', id }
  }
  yield* later
  yield { type: 'runEnded', at: STARTED + 1000, exitCode: 0, ...end }
}

export async function replay(choices, events, settings = {}) {
  const seen = { stdout: '', stderr: '', writes: 0 }
  const into = (stream) => (text) => {
    seen[stream] += text
    seen.writes++
  }
  const terminal = { write: into('stdout'), writeError: into('stderr'), isTTY: false, columns: () => 80 }
  const defaults = { root: '/suite', quiet: false, verbose: false, maxStack: false, terminal }
  const reporters = await openReporters(choices, { ...defaults, ...settings })
  let run
  for (const event of events) {
    if (event.type === 'runStarted') run = startRecord(event.run)
    applyEvent(run, event)
    reporters.onEvent(event, run)
  }
  await reporters.settled()
  return { ...seen, lost: reporters.lost }
}
