/** Turns a run into the data of its page. */

import { createHash } from 'node:crypto'
import { statSync } from 'node:fs'
import { firstUserFrame, relativeFile } from '../../../base/errors/stack-frames'
import type { StepProgress } from '../../../base/model/attempt-progress'
import type {
  AttachmentRecord,
  AttemptRecord,
  ErrorRecord,
  RecentRun,
  RunErrorRecord,
  SnapshotRecord,
} from '../../../base/model/events'
import { leftBehindOf, type RunRecord, referenceTo, type TestRecord } from '../../../base/model/run-record'
import { failsRun } from '../../../base/model/verdict'
import { memoize } from '../../../base/values/functions'
import { oneLine, plainText, plural } from '../../../base/values/plain-text'
import { describeDifference, differenceBetween } from '../../../features/requests/attempt-difference'
import type { ReportSettings } from '../../output/output'
import { causeOf, changeNote, mainError, problemFacts, problemSize, problemsOf, problemsTitle } from '../../text/causes'
import { colorsBy } from '../../text/colors'
import { circumstances, errorLines, headline, phaseText } from '../../text/error-text'
import { excuseOf, lapsedExcuse, mayBeFixed } from '../../text/excuses'
import { linksOf, traceLink } from '../../text/links'
import { excusedWhen, PAUSE_WORDS } from '../../text/pauses'
import { comparedAttempts } from '../../text/requests'
import { rerunCommand } from '../../text/rerun-command'
import {
  expectedFailure,
  limitedLines,
  runDuration,
  runErrorTitle,
  runFacts,
  runFailures,
  runTimeAt,
  skipNote,
} from '../../text/summary'
import { codeFrames } from '../console/code-frame'
import { createInliner, type Inliner, type KeepBeside, resolveInside } from './attachments'
import type { PageAttempt, PageComparison, PageData, PageError, PageRun, PageTest } from './page-data'
import { COLOR_END, COLOR_START } from './page-data'

/** The limit on output and errors in one page, since a browser cannot open a very large one. */
const MAX_TEXT_LENGTH = 50_000_000
const LEFT_OUT = 'Left out: the report holds 50 million characters of output and errors. See the JSON report.'
const MAX_LINKS = 5
const MAX_LEFT_BEHIND = 20

const COLOR_MARKERS = colorsBy((name) => (text) => `${COLOR_START}${name}${COLOR_START}${text}${COLOR_END}`)

interface SourceSettings extends Pick<ReportSettings, 'root' | 'maxStack' | 'mask'> {
  /** A file that was edited after this time is not quoted, since its lines are no longer those that ran. */
  editedBefore?: number
}

export function collectPageData(run: RunRecord, settings: SourceSettings, keepBeside?: KeepBeside): PageData {
  const inliner = createInliner([run.info.root, settings.root], keepBeside)
  const collector = new PageCollector(run, settings, inliner)
  const overview = collector.overview()
  // Failed tests are collected first, so that the limits on text and attachments cut the other tests.
  const priority = (test: TestRecord): number => (failsRun(test, run.info) ? 0 : mainError(test) ? 1 : 2)
  const planned = [...run.tests.values()]
  const tests = new Map(
    planned.toSorted((a, b) => priority(a) - priority(b)).map((test) => [test, collector.test(test)]),
  )
  return {
    ...{ ...overview, problems: pageProblems(run), recentRuns: recentRunsOf(run), files: inliner.files },
    tests: planned.map((test) => tests.get(test) as PageTest),
  }
}

function pageProblems(run: RunRecord): PageData['problems'] {
  const problems = problemsOf(run)
  const causes = problems.map((problem) => ({
    ids: problem.tests.map(({ id }) => id),
    isNew: problem.newCount > 0,
    excuse: problem.excuse,
    facts: [problemSize(problem), ...problemFacts(problem)],
    links: problem.links.filter(({ property }) => property !== 'traceId').slice(0, MAX_LINKS),
  }))
  return { title: problemsTitle(problems, run), causes }
}

/** A shard cannot be compared with whole runs. */
function recentRunsOf(run: RunRecord): RecentRun[] {
  const { passed, flaky, failed, broken } = run.summary
  const own = { passed: passed + flaky, ran: passed + flaky + failed + broken, duration: runDuration(run) }
  const earlier = run.info.shard ? [] : (run.comparison?.recentRuns ?? [])
  return [...earlier, { ...referenceTo(run.info), ...own }].filter(({ ran }) => ran > 0)
}

/** Works on a run that is still going too. Without an `inliner`, attachments are only named. */
export class PageCollector {
  private readonly errorText: (error: ErrorRecord) => string
  /** The live page collects a test again after each of its attempts. */
  private readonly toAttempt = memoize((attempt: AttemptRecord) => this.attempt(attempt), new WeakMap())
  private readonly toError = memoize((error: RunErrorRecord) => this.error(runErrorTitle(error), error))
  private charactersLeft = MAX_TEXT_LENGTH

  constructor(
    private readonly run: RunRecord,
    settings: SourceSettings,
    private readonly inliner?: Inliner,
  ) {
    this.errorText = errorWriter(run.info.root, settings)
  }

  overview(): PageRun {
    const { run } = this
    const { info, end } = run
    const now = end?.at ?? Date.now()
    return {
      state: !end ? 'running' : end.exitCode === 0 ? 'passed' : 'failed',
      testCount: run.tests.size,
      env: info.env,
      with: info.with ?? [],
      startedAt: info.startedAt,
      duration: end ? runDuration(run) : runTimeAt(now, info),
      gate: end?.gate,
      facts: factsOf(run),
      notices: noticesOf(run).map(plainText),
      errors: runFailures(run)
        .filter(({ name }) => name !== 'GateError')
        .map(this.toError),
      pauses: run.pauses.map(({ cause, reason, from, until = now }) => ({
        label: oneLine(`${PAUSE_WORDS[cause].label}: ${reason}`),
        start: runTimeAt(from, info),
        end: runTimeAt(Math.max(from, until), info),
      })),
    }
  }

  test(test: TestRecord): PageTest {
    const { run, toAttempt } = this
    const { id, repeatOf, project, file, line, properties, outcome, quarantine, recent, change, knownIssue } = test
    const error = mainError(test)
    const excused = (test.excused ?? []).map((each) => ({ ...toAttempt(each), excused: excusedWhen(each) }))
    const isWaiting = outcome === 'notRun' && !run.end
    const expected = expectedFailure(test)
    const since = test.failingSince && changeNote(test)?.replace(/^./, (first) => first.toUpperCase())
    return {
      ...{ id, repeatOf, project, file, line, properties, outcome, quarantine, recent, change, knownIssue },
      className: oneLine(test.className),
      name: oneLine(test.name),
      links: unlessEmpty(linksOf(test, run.info)),
      failsRun: failsRun(test, run.info),
      attempts: [...excused, ...test.attempts.map(toAttempt)].sort((a, b) => a.start - b.start),
      note: error ? headline(error) : (!isWaiting && oneLine(expected ?? skipNote(test, run))) || undefined,
      cause: error && pageCause(error, run.info.root),
      excuse: excuseOf(test),
      notices: unlessEmpty([...(since ? [`${since}.`] : []), ...lapsedExcuse(test)]),
      failedAsExpected: expected !== undefined || undefined,
      comparison: pageComparison(test),
      rerun: rerunCommand(test, run.info),
    }
  }

  private attempt(attempt: AttemptRecord): PageAttempt {
    const errors = attempt.errors.map((error) => this.error(`Error ${phaseText(error.phase)}`, error))
    const attachments = attempt.attachments.map((attachment) => ({
      ...attachment,
      name: oneLine(attachment.name),
      path: oneLine(attachment.path),
      file: this.inliner?.add(attachment),
      baseline: unacceptedSnapshot(attempt, attachment)?.baseline,
    }))
    const { info } = this.run
    const { threadID, traceId } = attempt
    const part = info.parts?.find(({ threads: [first, next] }) => threadID >= first && threadID < next)
    return {
      attempt: attempt.attempt,
      status: attempt.status,
      threadID,
      thread: part && oneLine(`${part.name}, thread ${threadID - part.threads[0]}`),
      notices: unlessEmpty(circumstances({ ...attempt, incidents: [] }).flat()),
      trace: traceId ? (traceLink(attempt, info) ?? { text: oneLine(traceId) }) : undefined,
      start: runTimeAt(Date.parse(attempt.startedAt), info) + (attempt.sharedDuration ?? 0),
      sharedDuration: attempt.sharedDuration,
      duration: Math.round(attempt.duration * 10) / 10,
      stdout: this.withinLimit(plainText(attempt.stdout)) || undefined,
      stderr: this.withinLimit(plainText(attempt.stderr)) || undefined,
      errors: unlessEmpty(errors),
      steps: unlessEmpty(attempt.steps.map(plainStep)),
      attachments: unlessEmpty(attachments),
      ...(attempt.requests && this.requests(attempt)),
      incidents: attempt.incidents?.map((incident) => ({
        ...incident,
        logTail: this.withinLimit(plainText(incident.logTail)),
      })),
    }
  }

  /** They count as output, and passed tests come last, so those are the first to lose theirs. */
  private requests(attempt: AttemptRecord): Pick<PageAttempt, 'requests' | 'requestsLeftOut'> {
    const { requestsLeftOut } = attempt
    const requests = (attempt.requests ?? []).map(({ startedAt, ...request }) => ({
      ...request,
      start: Math.max(0, Date.parse(startedAt) - Date.parse(attempt.startedAt)),
    }))
    const fits = this.withinLimit(JSON.stringify(requests)) !== LEFT_OUT
    return fits
      ? { requests, requestsLeftOut }
      : { requests: [], requestsLeftOut: requests.length + (requestsLeftOut ?? 0) }
  }

  private error(title: string, error: ErrorRecord): PageError {
    return { title, text: this.withinLimit(this.errorText(error)) }
  }

  private withinLimit(text: string): string {
    if (text.length > this.charactersLeft) return LEFT_OUT
    this.charactersLeft -= text.length
    return text
  }
}

/** The snapshot whose new content is this attachment, if it differs from its baseline or has none. */
export function unacceptedSnapshot(
  { snapshots }: AttemptRecord,
  { name }: AttachmentRecord,
): SnapshotRecord | undefined {
  return snapshots?.find(
    ({ status, attachment }) => attachment === name && (status === 'changed' || status === 'missing'),
  )
}

/** For errors that belong to no run. */
export function runErrorWriter(root: string): (error: RunErrorRecord) => PageError {
  const errorText = errorWriter(root, { root, maxStack: false })
  return (error) => ({ title: runErrorTitle(error), text: errorText(error) })
}

/** The key is hashed, since it holds the message and each failed test carries it. */
function pageCause(error: ErrorRecord, root: string): PageTest['cause'] {
  const { key, place, statuses } = causeOf(error, root)
  const unsaid = statuses.filter((status) => !headline(error).includes(status))
  return {
    key: createHash('sha256').update(key).digest('base64').slice(0, 12),
    place: [place, unsaid.length > 0 && `HTTP ${statuses.join(', ')}`].filter(Boolean).join(' · '),
  }
}

function errorWriter(runRoot: string, settings: SourceSettings): (error: ErrorRecord) => string {
  const { root, maxStack, editedBefore } = settings
  const excerpt = codeFrames(runRoot, settings, COLOR_MARKERS)
  // Reports are shared, so one quotes no file from outside the project.
  const codeFrame = (error: ErrorRecord): string[] => {
    const frame = firstUserFrame(error)
    const file = frame && resolveInside(root, relativeFile(frame.file, runRoot))
    return typeof file !== 'string' || (editedBefore && statSync(file).mtimeMs > editedBefore) ? [] : excerpt(error)
  }
  return (error) => errorLines(error, { root: runRoot, maxStack, colors: COLOR_MARKERS, codeFrame }).join('\n')
}

function noticesOf(run: RunRecord): string[] {
  const { end, info } = run
  const left = limitedLines(leftBehindOf(run), MAX_LEFT_BEHIND, ({ id, name }) => oneLine(`${name} (${id})`))
  return [
    end?.stopReason && `Stopped early: ${end.stopReason}`,
    info.disturbances && `Requests were disturbed: ${info.disturbances.join(', ')}`,
    left.length > 0 && ['Left behind, since a cleanup did not work:', ...left].join('\n'),
    ...mayBeFixed(run.tests.values()),
    ...run.warnings,
  ].flatMap((text) => text || [])
}

function factsOf(run: RunRecord): string[] {
  const { info, end } = run
  return [
    ...(info.vars ?? []).map((text) => oneLine(`--var ${text}`)),
    ...runFacts(run),
    info.overRedis ? 'over Redis' : plural(info.threadCount, 'thread'),
    !info.overRedis && info.workers > 0 && plural(info.workers, 'worker'),
    info.shard && `shard ${info.shard.index}/${info.shard.total}`,
    info.repeat !== undefined && `repeat ${info.repeat}`,
    info.shuffleSeed !== undefined && `shuffle seed ${info.shuffleSeed}`,
    info.failOnFlaky && 'fail on flaky',
    end && end.exitCode !== 0 && `exit code ${end.exitCode}`,
  ].filter((fact) => typeof fact === 'string')
}

export function plainStep(step: StepProgress): StepProgress {
  return { ...step, title: oneLine(step.title), steps: step.steps.map(plainStep) }
}

function unlessEmpty<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined
}

function pageComparison(test: TestRecord): PageComparison | undefined {
  const compared = comparedAttempts(test)
  if (!compared) return undefined
  const difference = differenceBetween(compared.failed, compared.passed)
  const sides = (['failed', 'passed'] as const).map((name) => {
    const { attempt, requests = [] } = compared[name]
    return { attempt, marked: requests.indexOf(Reflect.get(difference.request ?? {}, name)) }
  })
  return { sentences: describeDifference(difference).map(oneLine), sides }
}
