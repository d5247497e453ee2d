/** Turns a finished run into the data of its page. */
import type { AttemptRecord, ErrorRecord, StepRecord } from '../../model/events'
import { failsRun, type RunRecord, type TestRecord } from '../../model/run-record'
import { groupByCause, mainError, withoutUuids } from '../causes'
import { codeFrames } from '../console/code-frame'
import { errorLines, headline, phaseText } from '../error-text'
import { firstUserFrame, relativeFile } from '../frames'
import type { ReportSettings } from '../output'
import type { Paint } from '../paint'
import { oneLine, plainText } from '../plain-text'
import { rerunCommand } from '../rerun-command'
import { count, runDuration, runErrorTitle, runFailures, skipNote } from '../verdict'
import { createInliner, locate } from './attachments'
import { PAINT_END, PAINT_START, type PageAttempt, type PageData, type PageTest } from './page-data'

/** Characters of output and errors in one page. A browser cannot open a page of any size. */
const ALL_TEXT = 50_000_000
const LEFT_OUT = 'Left out: the report holds 50 million characters of output and errors. See the JSON report.'

const mark = (colour: keyof Paint) => (text: string) => `${PAINT_START}${colour}${PAINT_START}${text}${PAINT_END}`
const PAINT: Paint = {
  red: mark('red'),
  green: mark('green'),
  yellow: mark('yellow'),
  cyan: mark('cyan'),
  dim: mark('dim'),
  bold: mark('bold'),
}

export function collectPageData(run: RunRecord, settings: ReportSettings): PageData {
  const { info } = run
  const origin = Date.parse(info.startedAt)
  const inliner = createInliner([info.root, settings.root])
  const errorText = errorWriter(info.root, settings)
  const causes = groupByCause(run.tests.values(), info.root)
  const causeOfTest = new Map(causes.flatMap(({ tests }, index) => tests.map((test) => [test, index] as const)))
  let room = ALL_TEXT

  function rationed(text: string): string {
    if (text.length > room) return LEFT_OUT
    room -= text.length
    return text
  }

  function toAttempt(attempt: AttemptRecord): PageAttempt {
    const errors = attempt.errors.map((error) => ({
      title: `Error ${phaseText(error.phase)}`,
      text: rationed(errorText(error)),
    }))
    return {
      attempt: attempt.attempt,
      status: attempt.status,
      threadID: attempt.threadID,
      start: Date.parse(attempt.startedAt) - origin,
      duration: Math.round(attempt.duration * 10) / 10,
      stdout: rationed(plainText(attempt.stdout)) || undefined,
      stderr: rationed(plainText(attempt.stderr)) || undefined,
      errors: unlessEmpty(errors),
      steps: unlessEmpty(attempt.steps.map(plainStep)),
      attachments: unlessEmpty(attempt.attachments.map(inliner.add)),
      incidents: attempt.incidents?.map((incident) => ({
        ...incident,
        logTail: rationed(plainText(incident.logTail)),
      })),
    }
  }

  function toTest(test: TestRecord): PageTest {
    const { file, line, properties, outcome, quarantine, recent } = test
    const error = mainError(test)
    const excused = (test.excused ?? []).map((attempt): PageAttempt => ({ ...toAttempt(attempt), excused: true }))
    return {
      file,
      line,
      properties,
      outcome,
      quarantine,
      recent,
      className: oneLine(test.className),
      name: oneLine(test.name),
      failsRun: failsRun(test, info),
      attempts: [...excused, ...test.attempts.map(toAttempt)].sort((a, b) => a.start - b.start),
      note: (error ? headline(error) : oneLine(skipNote(test, run))) || undefined,
      cause: causeOfTest.get(test),
      rerun: rerunCommand(test, info),
    }
  }

  const errors = runFailures(run).map((error) => ({ title: runErrorTitle(error), text: rationed(errorText(error)) }))
  // What explains a failure has the first claim on the room for text and attachments.
  const claim = (test: TestRecord): number => (failsRun(test, info) ? 0 : causeOfTest.has(test) ? 1 : 2)
  const planned = [...run.tests.values()]
  const tests = new Map(planned.toSorted((a, b) => claim(a) - claim(b)).map((test) => [test, toTest(test)]))
  return {
    passed: run.end?.exitCode === 0,
    env: info.env,
    startedAt: info.startedAt,
    duration: runDuration(run),
    facts: factsOf(run),
    summary: run.summary,
    notices: [...(run.end?.stopReason ? [`Stopped early: ${run.end.stopReason}`] : []), ...run.warnings].map(plainText),
    errors,
    pauses: run.pauses.map(({ cause, reason, from, until }) => ({
      label: oneLine(`${cause === 'outage' ? 'Outage' : 'Service down'}: ${reason}`),
      start: from - origin,
      end: Math.max(from, until ?? run.end?.at ?? from) - origin,
    })),
    causes: causes.map(({ error, place }) => ({ headline: withoutUuids(headline(error)), place })),
    files: inliner.files,
    tests: planned.map((test) => tests.get(test) as PageTest),
  }
}

function errorWriter(runRoot: string, settings: ReportSettings): (error: ErrorRecord) => string {
  const { root, maxStack } = settings
  const excerpt = codeFrames(runRoot, settings, PAINT)
  // A report is passed around, so it quotes no file from outside the project.
  const codeFrame = (error: ErrorRecord): string[] => {
    const frame = firstUserFrame(error)
    return frame && typeof locate(root, relativeFile(frame.file, runRoot)) === 'string' ? excerpt(error) : []
  }
  return (error) => errorLines(error, { root: runRoot, maxStack, paint: PAINT, codeFrame }).join('\n')
}

function factsOf({ info, end }: RunRecord): string[] {
  return [
    info.overRedis ? 'over Redis' : count(info.threadCount, 'thread'),
    !info.overRedis && info.workers > 0 && count(info.workers, 'worker'),
    info.shard && `shard ${info.shard.index}/${info.shard.total}`,
    info.repeat !== undefined && `repeat ${info.repeat}`,
    info.shuffleSeed !== undefined && `shuffle seed ${info.shuffleSeed}`,
    info.failOnFlaky && 'fail on flaky',
    end && end.exitCode !== 0 && `exit code ${end.exitCode}`,
  ].filter((fact) => typeof fact === 'string')
}

function plainStep(step: StepRecord): StepRecord {
  return { ...step, title: oneLine(step.title), steps: step.steps.map(plainStep) }
}

function unlessEmpty<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined
}
