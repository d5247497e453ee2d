/** Sums a run up in GitHub's Markdown, for a job summary. */
import { formatDuration } from '../model/duration'
import type { Reporter } from '../model/reporter'
import { failsRun, type RunRecord, type TestRecord } from '../model/run-record'
import { type CauseGroup, groupByCause, mainError } from './causes'
import { errorLines, headline } from './error-text'
import type { ReportOutput, ReportSettings } from './output'
import { passRates, rateText } from './pass-rates'
import { oneLine, plainText, shorten } from './plain-text'
import { rerunCommand } from './rerun-command'
import * as verdict from './verdict'

/** GitHub refuses a summary over 1 MiB, and a character takes at most three bytes. */
const LONGEST_SUMMARY = 300_000
const LONGEST_BLOCK = 4000
const MOST_SECTIONS = 50
const MOST_ITEMS = 50

export function createMarkdownReporter(output: ReportOutput, settings: ReportSettings): Reporter {
  return {
    onEvent(event, run) {
      if (event.type === 'runEnded') output.write(markdownSummary(run, settings.maxStack))
    },
  }
}

export function markdownSummary(run: RunRecord, maxStack: boolean): string {
  const style = { root: run.info.root, maxStack }
  const tests = [...run.tests.values()]
  const groups = groupByCause(
    tests.filter((test) => failsRun(test, run.info)),
    style.root,
  )
  const errors = verdict.runFailures(run)
  const parts = [
    ...overview(run),
    ...errors
      .slice(0, MOST_SECTIONS)
      .map((error) => `### ${text(verdict.runErrorTitle(error))}\n\n${block(errorLines(error, style))}`),
    ...leftOut(errors.length - MOST_SECTIONS, 'error'),
    ...groups.slice(0, MOST_SECTIONS).map((group) => causeSection(group, errorLines(group.error, style), run)),
    ...leftOut(groups.length - MOST_SECTIONS, 'cause'),
    ...section(
      'Flaky tests',
      tests.filter(({ outcome }) => outcome === 'flaky'),
      withError,
    ),
    ...section('Quarantined failures', tests.filter(verdict.isQuarantinedFailure), withError),
    ...section('Pass rates', passRates(run), (rate) => `${rateText(rate)} ${text(rate.id)}`),
  ]
  let length = 0
  const kept = parts.filter((part) => {
    length += part.length
    return length <= LONGEST_SUMMARY
  })
  return `${[...kept, ...leftOut(parts.length - kept.length, 'section')].join('\n\n')}\n`
}

function overview(run: RunRecord): string[] {
  const { info, summary, end } = run
  const { passed, flaky, failed, broken, skipped, notRun } = summary
  const facts = [
    info.env && `Environment: ${text(info.env)}`,
    info.shard && `Shard: ${info.shard.index}/${info.shard.total}`,
    info.shuffleSeed !== undefined && `Shuffle seed: ${info.shuffleSeed}`,
    ...run.pauses.slice(0, MOST_ITEMS).map(({ reason }) => `Paused: ${text(reason)}`),
    end?.stopReason && `Stopped early: ${text(end.stopReason)}`,
    info.failOnFlaky && flaky > 0 && 'Flaky tests fail this run.',
  ].filter(Boolean)
  return [
    `## ${end?.exitCode === 0 ? '✅ staf passed' : '❌ staf failed'}: ${verdict.totals(summary)}`,
    [
      '| Passed | Flaky | Failed | Broken | Skipped | Not run | Time |',
      '|--:|--:|--:|--:|--:|--:|--:|',
      `| ${[passed, flaky, failed, broken, skipped, notRun, formatDuration(verdict.runDuration(run))].join(' | ')} |`,
    ].join('\n'),
    ...(facts.length > 0 ? [facts.map((fact) => `- ${fact}`).join('\n')] : []),
  ]
}

function causeSection({ tests }: CauseGroup, lines: string[], run: RunRecord): string {
  const first = tests[0] as TestRecord
  const name = (test: TestRecord): string => text(verdict.titleOf(test))
  const title = tests.length > 1 ? `${tests.length} tests with one cause` : name(first)
  const details = block([...lines, '', `Run it again: ${rerunCommand(first, run.info)}`])
  return [`### ${title}`, details, ...(tests.length > 1 ? [list(tests, name)] : [])].join('\n\n')
}

function withError(test: TestRecord): string {
  const error = mainError(test)
  const quarantine = test.quarantine ? ` (${text(test.quarantine)})` : ''
  return `${text(verdict.titleOf(test))}${quarantine}${error ? `: ${text(headline(error))}` : ''}`
}

function section<T>(title: string, items: T[], line: (item: T) => string): string[] {
  return items.length > 0 ? [`### ${title} (${items.length})\n\n${list(items, line)}`] : []
}

function list<T>(items: T[], line: (item: T) => string): string {
  const more = items.length > MOST_ITEMS ? [`… and ${items.length - MOST_ITEMS} more`] : []
  return [...items.slice(0, MOST_ITEMS).map(line), ...more].map((item) => `- ${item}`).join('\n')
}

function leftOut(amount: number, noun: string): string[] {
  return amount > 0 ? [`… and ${verdict.count(amount, `more ${noun}`)}, left out for length.`] : []
}

/** One line in which nothing reads as Markdown or HTML. */
function text(words: string): string {
  return shorten(oneLine(words).trim(), 300)
    .replace(/[\\`*_[\]|~#$!]|^[-+=]|(?<=^\d+)[.)]|:(?=\/\/)/g, '\\$&')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
}

/** The fence is longer than any run of backticks inside. */
function block(lines: string[]): string {
  const body = shorten(plainText(lines.join('\n')), LONGEST_BLOCK)
  const fence = '`'.repeat(Math.max(2, ...(body.match(/`+/g) ?? []).map((ticks) => ticks.length)) + 1)
  return `${fence}text\n${body}\n${fence}`
}
