/** The GitHub Actions reporter: an annotation for each cause of failure, and a job summary. */
import fs from 'node:fs'
import path from 'node:path'
import type { ErrorRecord } from '../model/events'
import type { Reporter } from '../model/reporter'
import { failsRun, type RunRecord, type TestRecord } from '../model/run-record'
import { type CauseGroup, groupByCause } from './causes'
import { errorLines } from './error-text'
import { relativeFile, visibleFrames } from './frames'
import { markdownSummary } from './markdown'
import type { ReportSettings } from './output'
import { plainText, shorten } from './plain-text'
import type { Screen } from './screen'
import * as verdict from './verdict'
import { workflowCommand } from './workflow-commands'

// Saved before a test can replace it.
const { appendFileSync } = fs

const LONGEST_MESSAGE = 4000
const MOST_NAMED = 10

/** `alone` says that no other reporter is on the terminal, so this one ends with the totals. */
export function createGithubReporter(screen: Screen, settings: ReportSettings, alone: boolean): Reporter {
  const { GITHUB_STEP_SUMMARY: summaryFile, GITHUB_WORKSPACE: workspace } = process.env
  const inRepository = (file: string): string =>
    path.relative(workspace || settings.root, path.resolve(settings.root, file)).replaceAll(path.sep, '/')

  function annotate(level: string, title: string, place: Place, lines: string[]): void {
    const properties = { ...place, file: place.file ? inRepository(place.file) : undefined, title: shorten(title, 250) }
    screen.verbatim(workflowCommand(level, properties, shorten(plainText(lines.join('\n')), LONGEST_MESSAGE)))
  }

  function annotateAll(run: RunRecord): void {
    const { root } = run.info
    const style = { root, maxStack: settings.maxStack }
    const tests = [...run.tests.values()]
    const annotateGroups = (level: string, label: string, chosen: TestRecord[]): void => {
      for (const group of groupByCause(chosen, root)) {
        const [{ file, line }] = group.tests as [TestRecord]
        const place = placeIn(group.error, root) ?? { file, line }
        annotate(level, label + groupTitle(group), place, [...errorLines(group.error, style), ...namesIn(group)])
      }
    }
    for (const error of verdict.runFailures(run)) {
      const place = placeIn(error, root) ?? { file: error.file }
      annotate('error', verdict.runErrorTitle(error), place, errorLines(error, style))
    }
    const flaky = tests.filter(({ outcome }) => outcome === 'flaky')
    annotateGroups(
      'error',
      '',
      tests.filter((test) => failsRun(test, run.info) && test.outcome !== 'flaky'),
    )
    annotateGroups(
      'error',
      'Flaky: ',
      flaky.filter((test) => failsRun(test, run.info)),
    )
    annotateGroups(
      'warning',
      'Flaky: ',
      flaky.filter((test) => !failsRun(test, run.info)),
    )
    annotateGroups('warning', 'Quarantined: ', tests.filter(verdict.isQuarantinedFailure))
  }

  return {
    onEvent(event, run) {
      if (event.type !== 'runEnded') return
      annotateAll(run)
      if (alone) screen.line(verdict.totals(run.summary))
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

function groupTitle({ tests }: CauseGroup): string {
  const title = verdict.titleOf(tests[0] as TestRecord)
  return tests.length > 1 ? `${title} and ${tests.length - 1} more` : title
}

function namesIn({ tests }: CauseGroup): string[] {
  if (tests.length === 1) return []
  const more = tests.length > MOST_NAMED ? [`… and ${tests.length - MOST_NAMED} more`] : []
  return ['', `${tests.length} tests with this cause:`, ...tests.slice(0, MOST_NAMED).map(verdict.titleOf), ...more]
}
