/** Summarizes a run in Markdown, for a pull request, a chat or GitHub's job summary. */

import type { Reporter } from '../../base/model/reporter'
import type { RunRecord, TestRecord } from '../../base/model/run-record'
import { isNewFailure, leftBehindOf } from '../../base/model/run-record'
import { oneLine, plainText, plural, shorten } from '../../base/values/plain-text'
import type { ReportOutput, ReportSettings } from '../output/output'
import {
  type CauseGroup,
  failedAttempt,
  mainError,
  type Problem,
  problemFacts,
  problemSize,
  problemsOf,
  problemsTitle,
} from '../text/causes'
import { errorLines, headline } from '../text/error-text'
import { excusedFailures, excuseOf, mayBeFixed } from '../text/excuses'
import type { Link } from '../text/links'
import { pauseLines } from '../text/pauses'
import { differenceLines, failedRequestLines } from '../text/requests'
import { rerunCommand } from '../text/rerun-command'
import {
  expectedFailure,
  gateLines,
  limitedLines,
  passRates,
  rateText,
  runErrorTitle,
  runFacts,
  runFailures,
  testTitle,
  totals,
  verdictLine,
} from '../text/summary'

/** GitHub refuses a summary over 1 MiB, and a character takes at most three bytes. */
const MAX_SUMMARY_LENGTH = 300_000
const MAX_BLOCK_LENGTH = 4000
const MAX_SECTIONS = 50
const MAX_ITEMS = 50
const MAX_LINKS = 10

export function createMarkdownReporter(output: ReportOutput, settings: ReportSettings): Reporter {
  return {
    onEvent(event, run) {
      if (event.type === 'runEnded') output.write(markdownSummary(run, settings.maxStack))
    },
  }
}

export function markdownSummary(run: RunRecord, maxStack: boolean | number): string {
  const style = { root: run.info.root, maxStack }
  const tests = [...run.tests.values()]
  const flaky = tests.filter(({ outcome }) => outcome === 'flaky')
  const expected = tests.filter((test) => expectedFailure(test) !== undefined)
  const fixed = tests.filter(({ change }) => change === 'fixed')
  const problems = problemsOf(run)
  const groups = problems.filter(({ excuse }) => excuse === undefined)
  // The overview has the gate.
  const errors = runFailures(run).filter((error) => error.name !== 'GateError' || run.errors.includes(error))
  const parts = [
    ...overview(run),
    ...(problems.length > 0 ? [`### ${problemsTitle(problems, run)}\n\n${list(problems, problemItem)}`] : []),
    ...errors
      .slice(0, MAX_SECTIONS)
      .map((error) => `### ${inlineText(runErrorTitle(error))}\n\n${codeBlock(errorLines(error, style))}`),
    ...leftOut(errors.length - MAX_SECTIONS, 'error'),
    ...groups.slice(0, MAX_SECTIONS).map((group) => causeSection(group, errorLines(group.error, style), run)),
    ...leftOut(groups.length - MAX_SECTIONS, 'cause'),
    ...section('Flaky tests', flaky, withError),
    ...[...excusedFailures(tests)].flatMap(([heading, excused]) => section(heading, excused, withError)),
    ...section('Expected failures', expected, withReason),
    ...section('Fixed', fixed, titleOf),
    ...section('Left behind', leftBehindOf(run), ({ id, name }) => `${inlineText(name)} (${inlineText(id)})`),
    ...section('Pass rates', passRates(run), (rate) => `${rateText(rate)} ${inlineText(rate.id)}`),
  ]
  let length = 0
  const kept = parts.filter((part) => {
    length += part.length
    return length <= MAX_SUMMARY_LENGTH
  })
  return `${[...kept, ...leftOut(parts.length - kept.length, 'section')].join('\n\n')}\n`
}

function overview(run: RunRecord): string[] {
  const { info, summary, end } = run
  const [gate, ...gateProblems] = end?.gate ? gateLines(end.gate) : []
  const facts = [
    info.env && `Environment: ${inlineText(info.env)}`,
    ...runFacts(run).slice(0, MAX_ITEMS).map(inlineText),
    info.shard && `Shard: ${info.shard.index}/${info.shard.total}`,
    info.shuffleSeed !== undefined && `Shuffle seed: ${info.shuffleSeed}`,
    ...pauseLines(run).map(inlineText),
    end?.stopReason && `Stopped early: ${inlineText(end.stopReason)}`,
    info.failOnFlaky && summary.flaky > 0 && 'Flaky tests fail this run.',
    ...mayBeFixed(run.tests.values()).slice(0, MAX_ITEMS).map(inlineText),
  ].filter(Boolean)
  return [
    `## ${end?.exitCode === 0 ? '✅ staf passed' : '❌ staf failed'}: ${totals(summary)}`,
    verdictLine(run),
    ...(facts.length > 0 ? [facts.map((fact) => `- ${fact}`).join('\n')] : []),
    ...(gate ? [inlineText(gate)] : []),
    ...(gateProblems.length > 0 ? [list(gateProblems, inlineText)] : []),
  ]
}

const titleOf = (test: TestRecord): string => inlineText(testTitle(test))

function problemItem(problem: Problem): string {
  const { newCount, excuse, error, links } = problem
  const labels = [newCount > 0 && 'new', excuse].filter(Boolean).map((label) => `**${label}** `)
  const facts = [problemSize(problem), ...problemFacts(problem)].map(inlineText)
  return `${labels.join('')}${inlineText(headline(error))}\n  - ${[...facts, ...limitedLines(links, MAX_LINKS, link)].join(' · ')}`
}

function link({ text, url }: Link): string {
  return `[${inlineText(text)}](${url.replace(/[()<>\\`]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)})`
}

function withReason(test: TestRecord): string {
  return [titleOf(test), inlineText(expectedFailure(test) ?? '')].filter(Boolean).join(': ')
}

function causeSection({ tests }: CauseGroup, lines: string[], run: RunRecord): string {
  const first = tests[0] as TestRecord
  const name = (test: TestRecord): string => titleOf(test) + (isNewFailure(test) ? ` (${test.change})` : '')
  const title = tests.length > 1 ? `${tests.length} tests with one cause` : name(first)
  const attempt = failedAttempt(first)
  const failed = attempt ? failedRequestLines(attempt).map((line) => `  ${line}`) : []
  const requests = failed.length > 0 ? ['', 'Failed requests', ...failed] : []
  const details = codeBlock([...lines, ...requests, '', `Run it again: ${rerunCommand(first, run.info)}`])
  return [`### ${title}`, details, ...(tests.length > 1 ? [list(tests, name)] : [])].join('\n\n')
}

function withError(test: TestRecord): string {
  const error = mainError(test)
  const reason = excuseOf(test)?.reason
  const entry = `${titleOf(test)}${reason ? ` (${inlineText(reason)})` : ''}${error ? `: ${inlineText(headline(error))}` : ''}`
  return [entry, ...differenceLines(test).map(inlineText)].join('\n  - ')
}

function section<T>(title: string, items: T[], line: (item: T) => string): string[] {
  return items.length > 0 ? [`### ${title} (${items.length})\n\n${list(items, line)}`] : []
}

function list<T>(items: T[], line: (item: T) => string): string {
  return `- ${limitedLines(items, MAX_ITEMS, line).join('\n- ')}`
}

function leftOut(amount: number, noun: string): string[] {
  return amount > 0 ? [`… and ${plural(amount, `more ${noun}`)}, left out for length.`] : []
}

/** One line in which nothing reads as Markdown or HTML. */
function inlineText(words: string): string {
  return shorten(oneLine(words).trim(), 300)
    .replace(/[\\`*_[\]|~#$!]|^[-+=]|(?<=^\d+)[.)]|:(?=\/\/)/g, '\\$&')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
}

/** The fence is longer than any run of backticks inside. */
function codeBlock(lines: string[]): string {
  const body = shorten(plainText(lines.join('\n')), MAX_BLOCK_LENGTH)
  const fence = '`'.repeat(Math.max(2, ...(body.match(/`+/g) ?? []).map((ticks) => ticks.length)) + 1)
  return `${fence}text\n${body}\n${fence}`
}
