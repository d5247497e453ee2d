// Feeds hand-made events to the real reporters, for runs that are hard to bring about with the command.
import fc from 'fast-check'
import { applyEvent, startRecord } from '../../src/base/model/run-record'
import { Screen } from '../../src/report/output/screen'

export const STARTED = Date.UTC(2030, 0, 1)

const TROUBLE = [
  ...[']]>', '<a b="c">', '&amp;', "'", '\0', '\x1b[31m', '\x1b', '\ud800', '\uffff', '\r', '\n', '\u2028', '\t', ' '],
  ...['# SKIP', '# TODO', '\\', '{', '\n...\n', '\n---\n', '\nnot ok 1\n', '\nBail out!', '\n1..0', ': ', '- ', '|'],
  ...['\n::error::x', '##[error]', '%0A', '`', '```', '\ufeff', '\xa0', 'é', '😀', 'word'],
]

/** Text made of what one format or another gives a meaning to. */
export const awkwardText = fc.array(fc.constantFrom(...TROUBLE), { maxLength: 6 }).map((parts) => parts.join(''))

export function error(message, more = {}) {
  return { phase: 'body', name: 'Error', message, stack: '', ...more }
}

export function attempt(status, more = {}) {
  const errors = status === 'failed' || status === 'broken' ? [error(`it ${status}`)] : []
  const empty = { stdout: '', stderr: '', steps: [], attachments: [] }
  return { status, threadID: 0, startedAt: new Date(STARTED).toISOString(), duration: 5, errors, ...empty, ...more }
}

/** A test that failed twice, with `text` wherever a suite can put text. */
export function failingWith(text) {
  const result = attempt('failed', {
    errors: [error(text, { name: text, comparison: { expected: text, actual: 'other' }, cause: error(text) })],
    ...{ stdout: text, stderr: text, steps: [{ title: text, status: 'failed', duration: 1, steps: [] }] },
    attachments: [{ name: text, contentType: 'text/plain', path: text }],
    incidents: [{ service: text, reason: text, logTail: text }],
  })
  return { name: text, className: text, file: text, properties: { [text]: text }, attempts: [result, result] }
}

/** The events of a run. Each test is its `TestInfo` fields and `attempts`; `later` comes just before the end. */
export function* eventsOf(tests, { info = {}, later = [], end = {} }: any = {}) {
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
  const planned = tests.map(({ attempts, ...test }, index) => ({ id: `t${index}`, ...place, ...test }))
  yield { type: 'testsPlanned', tests: planned }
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

/** The text of a format for programs. `create` is such as `createTapReporter`. */
export function render(create, events, settings = {}) {
  let text = ''
  const write = (more) => {
    text += more
  }
  const reporter = create({ write }, { root: '/suite', quiet: false, verbose: false, maxStack: false, ...settings })
  let run
  for (const event of events) {
    if (event.type === 'runStarted') run = startRecord(event.run)
    applyEvent(run, event)
    reporter.onEvent(event, run)
  }
  return text
}

/** The text of a reporter for people, as the log of a GitHub job gets it. */
export function renderLog(create, events, settings = {}) {
  let screen
  const onScreen = ({ write }, all) => {
    screen = new Screen({
      write,
      writeError: write,
      live: false,
      color: false,
      runsWorkflowCommands: true,
      columns: () => 80,
    })
    const reporter = create(screen, all)
    return {
      onEvent(event, run) {
        reporter.onEvent(event, run)
        screen.flush()
      },
    }
  }
  return render(onScreen, events, settings)
}
