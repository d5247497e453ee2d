/** Prints what concerns the whole run: its start, warnings and pauses, and at the end its problems and totals. */

import type { RunEvent } from '../../../base/model/events'
import type { RunRecord } from '../../../base/model/run-record'
import { failsRun } from '../../../base/model/verdict'
import { oneLine, plainText, plural } from '../../../base/values/plain-text'
import type { ReportSettings } from '../../output/output'
import type { Screen } from '../../output/screen'
import type { Colors } from '../../text/colors'
import { mayBeFixed } from '../../text/excuses'
import { PAUSE_WORDS, pauseLines } from '../../text/pauses'
import { gateLines, partNames, totals, unexplainedFailure, verdictLine } from '../../text/summary'
import { problemSections } from './problems'

export function printSummary(run: RunRecord, screen: Screen, settings: ReportSettings, colors: Colors): void {
  for (const section of problemSections(run, settings, colors))
    if (section.length > 0) screen.line(`\n${section.join('\n')}`)
  screen.line(`\n${summaryLines(run, colors).join('\n')}`)
}

function summaryLines(run: RunRecord, { bold, red, green, yellow }: Colors): string[] {
  const { info, summary, end } = run
  const lines = pauseLines(run).map(yellow)
  if (info.shuffleSeed !== undefined) {
    lines.push(`Shuffled with seed ${info.shuffleSeed}. For the same order, use --shuffle ${info.shuffleSeed}.`)
  }
  if (info.parts) lines.push(oneLine(`Merged from ${partNames(info.parts)}.`))
  const unexplained = unexplainedFailure(run)
  if (unexplained) lines.push(red(oneLine(unexplained.message)))
  else if (end?.stopReason) {
    const isShownAbove = run.errors.some(({ message }) => message === end.stopReason)
    lines.push(yellow(isShownAbove ? 'Stopped early, by an error above.' : oneLine(`Stopped early: ${end.stopReason}`)))
  }
  if (end?.unfinished && summary.notRun > 0) lines.push('Use --resume to run the rest.')
  if (run.errors.length > 0) lines.push(red(`${plural(run.errors.length, 'error')} outside the tests.`))
  if (info.failOnFlaky && [...run.tests.values()].some((test) => test.outcome === 'flaky' && failsRun(test, info))) {
    lines.push(red('Flaky tests fail this run (--fail-on-flaky).'))
  }
  lines.push(...mayBeFixed(run.tests.values()).map(yellow))
  if (end?.gate) lines.push((end.gate.passed ? green : red)(gateLines(end.gate).join('\n  ')))
  const color = end?.exitCode === 0 ? green : red
  return [...lines, color(verdictLine(run)), bold(color(totals(summary)))]
}

export function createNotices(
  screen: Screen,
  colors: Colors,
  quiet: boolean,
): (event: RunEvent, run: RunRecord) => void {
  let announced = quiet
  return (event, run) => {
    if (event.type === 'warning') screen.warn(`${colors.yellow('Warning:')} ${plainText(event.message)}`)
    else if (!announced && 'id' in event) {
      announced = true
      screen.line(`${colors.dim(startLine(run))}\n`)
    } else if (!quiet && (event.type === 'paused' || event.type === 'resumed')) {
      const back = PAUSE_WORDS[event.cause].over
      screen.line(colors.yellow(event.type === 'paused' ? oneLine(`Paused: ${event.reason}`) : `Resumed: ${back}`))
      screen.flush()
    }
  }
}

function startLine({ info, tests }: RunRecord): string {
  const facts = [
    `Running ${plural(tests.size, 'test')}`,
    info.env && info.env !== 'default' && `environment ${info.env}`,
    info.extends && `extends ${info.extends.join(' + ')}`,
    info.with && `with ${info.with.join(' + ')}`,
    ...(info.vars ?? []).map((text) => `var ${text}`),
    info.overRedis ? 'over Redis' : info.workers > 0 && plural(info.workers, 'worker'),
    !info.overRedis && info.threadCount > 1 && `${info.threadCount} threads${info.workers > 1 ? ' each' : ''}`,
    info.shard && `shard ${info.shard.index}/${info.shard.total}`,
    info.shuffleSeed !== undefined && `shuffle seed ${info.shuffleSeed}`,
  ]
  return oneLine(facts.filter(Boolean).join(', '))
}
