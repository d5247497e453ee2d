/** The GitHub Actions reporter: an annotation for each cause of failure, and a job summary. */

import path from 'node:path'
import { relativeFile, visibleFrames } from '../../base/errors/stack-frames'
import type { ErrorRecord } from '../../base/model/events'
import type { Reporter } from '../../base/model/reporter'
import type { RunRecord, TestRecord } from '../../base/model/run-record'
import { failsRun } from '../../base/model/verdict'
import { appendFileSync } from '../../base/os/real-fs'
import { firstNames, plainText, plural, shorten } from '../../base/values/plain-text'
import { workflowCommand } from '../../base/values/workflow-commands'
import type { ReportSettings } from '../output/output'
import type { Screen } from '../output/screen'
import { type CauseGroup, groupByCause } from '../text/causes'
import { errorLines } from '../text/error-text'
import { failureExcuse } from '../text/excuses'
import { limitedLines, runErrorTitle, runFailures, testTitle, totals, verdictLine } from '../text/summary'
import { markdownSummary } from './markdown'

const MAX_MESSAGE_LENGTH = 4000
const MAX_NAMED = 10
/** Of each level, for one step of a job. GitHub drops the rest without a word. */
const MAX_ANNOTATIONS = 10

type Level = 'error' | 'warning'

/** `alone` says that no other reporter is on the terminal, so this one ends with the totals. */
export function createGithubReporter(screen: Screen, settings: ReportSettings, alone: boolean): Reporter {
  const { GITHUB_STEP_SUMMARY: summaryFile, GITHUB_WORKSPACE: workspace } = process.env
  const inRepository = (file: string): string =>
    path.relative(workspace || settings.root, path.resolve(settings.root, file)).replaceAll(path.sep, '/')

  const counts = { error: 0, warning: 0 }

  /** Past GitHub's limit, it is a line of the log. */
  function annotate(level: Level, title: string, place: Place, lines: string[]): void {
    const properties = { ...place, file: place.file ? inRepository(place.file) : undefined, title: shorten(title, 250) }
    const message = shorten(plainText(lines.join('\n')), MAX_MESSAGE_LENGTH)
    if (++counts[level] <= MAX_ANNOTATIONS) screen.verbatim(workflowCommand(level, properties, message))
    else if (alone) screen.line(`${level}: ${properties.title}: ${message.split('\n')[0]}`)
  }

  function noteLeftOut(): void {
    for (const [level, total] of Object.entries(counts)) {
      if (total <= MAX_ANNOTATIONS) continue
      const title = `${plural(total - MAX_ANNOTATIONS, `more ${level}`)} left out`
      const message = `GitHub shows ${MAX_ANNOTATIONS} ${level} annotations for a step, and this run has ${total}. See the job summary or the log for the rest.`
      screen.verbatim(workflowCommand('notice', { title }, message))
    }
  }

  function annotateAll(run: RunRecord): void {
    const { root } = run.info
    const style = { root, maxStack: settings.maxStack }
    const tests = [...run.tests.values()]
    const annotateGroups = (level: Level, label: string, include: (test: TestRecord) => boolean): void => {
      for (const group of groupByCause(tests.filter(include), root)) {
        const [{ file, line }] = group.tests as [TestRecord]
        const place = placeIn(group.error, root) ?? { file, line }
        annotate(level, label + firstNames(group.tests.map(testTitle), 1), place, [
          ...errorLines(group.error, style),
          ...namesIn(group),
        ])
      }
    }
    for (const error of runFailures(run)) {
      const place = placeIn(error, root) ?? { file: error.file }
      annotate('error', runErrorTitle(error), place, errorLines(error, style))
    }
    annotateGroups('error', '', (test) => test.outcome !== 'flaky' && failsRun(test, run.info))
    annotateGroups('error', 'Flaky: ', (test) => test.outcome === 'flaky' && failsRun(test, run.info))
    annotateGroups('warning', 'Flaky: ', (test) => test.outcome === 'flaky' && !failsRun(test, run.info))
    for (const label of new Set(tests.flatMap((test) => failureExcuse(test)?.label ?? [])))
      annotateGroups(
        'warning',
        `${label.replace(/./, (first) => first.toUpperCase())}: `,
        (test) => failureExcuse(test)?.label === label,
      )
  }

  return {
    onEvent(event, run) {
      if (event.type !== 'runEnded') return
      const write = (): void => {
        annotateAll(run)
        noteLeftOut()
        screen.flush()
      }
      if (settings.terminal.allowWorkflowCommands) settings.terminal.allowWorkflowCommands(write)
      else write()
      if (alone) screen.line(`${verdictLine(run)}\n${totals(run.summary)}`)
      // Other commands of the step write to this file too.
      if (summaryFile) appendFileSync(summaryFile, `\n${markdownSummary(run, settings.maxStack)}`)
    },
  }
}

interface Place {
  /** Relative to the root. */
  file: string
  line?: number
  col?: number
}

/** The innermost frame in the project's own files: GitHub can mark no others. */
function placeIn(error: ErrorRecord, root: string): Place | undefined {
  for (const frame of visibleFrames(error)) {
    const file = relativeFile(frame.file, root)
    if (file !== frame.file && !file.includes('node_modules/')) return { file, line: frame.line, col: frame.column }
  }
  return undefined
}

function namesIn({ tests }: CauseGroup): string[] {
  if (tests.length === 1) return []
  return ['', `${tests.length} tests with this cause:`, ...limitedLines(tests, MAX_NAMED, testTitle)]
}
