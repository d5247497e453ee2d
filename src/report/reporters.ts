/** Opens the chosen reporters and sends them events. A reporter that fails stops neither the run nor the others. */

import { frameText, visibleFrames } from '../base/errors/stack-frames'
import { UsageError } from '../base/errors/usage-error'
import type { RunEvent } from '../base/model/events'
import type { Reporter, ReporterChoice, Reporters } from '../base/model/reporter'
import type { RunRecord } from '../base/model/run-record'
import { writeProblem } from '../base/os/write-problem'
import { plainText } from '../base/values/plain-text'
import { isThenable } from '../base/values/type-checks'
import { type OpenReporter, openOnFile, openOnTerminal } from './open-reporter'
import { assignDestinations, type Destinations } from './output/destinations'
import type { ReportSettings } from './output/output'
import { Screen } from './output/screen'

/** Throws a `UsageError` for a report that cannot be written. */
export async function openReporters(choices: ReporterChoice[], settings: ReportSettings): Promise<Reporters> {
  const destinations = assignDestinations(choices)
  if (destinations.stdoutIsTaken) await settings.terminal.reserveStdout?.()
  const screen = openScreen(destinations, settings)
  const opened: OpenReporter[] = []
  for (const { name, file, strict } of destinations.files) {
    opened.push(await orUsageError(`the ${name} report ${file}`, () => openOnFile(name, file, { ...settings, strict })))
  }
  // Old reports are removed only after every path has been checked, so that a usage error removes none.
  for (const { label, destination } of opened) await orUsageError(label, () => destination?.removeStale())
  for (const [index, reporter] of destinations.custom.entries()) {
    const kind = reporter.constructor?.name
    const label = kind && kind !== 'Object' ? `the reporter ${kind}` : `custom reporter ${index + 1}`
    opened.push({ label, reporter, isCustom: true })
  }
  const { terminal } = destinations
  for (const name of terminal) opened.push(await openOnTerminal(name, screen, settings, terminal.length === 1))
  if (!terminal.includes('console') && !terminal.includes('dot')) {
    const onEvent = (event: RunEvent): void => {
      if (event.type === 'warning') screen.warn(`Warning: ${plainText(event.message)}`)
    }
    opened.push({ label: 'the printing of warnings', reporter: { onEvent } })
  }
  return new ReporterSet(opened, screen, settings)
}

async function orUsageError<T>(label: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action()
  } catch (error) {
    throw new UsageError(
      `Cannot write ${label}: ${writeProblem(error) ?? (error as Error).message}. Choose another path.`,
    )
  }
}

/** When a machine-readable format is on stdout, all other text goes to stderr. */
function openScreen({ terminal: names, stdoutIsTaken }: Destinations, { terminal }: ReportSettings): Screen {
  const { NO_COLOR, FORCE_COLOR, TERM, GITHUB_ACTIONS } = process.env
  const live = terminal.isTTY && TERM !== 'dumb' && !stdoutIsTaken
  return new Screen({
    write: (text) => (stdoutIsTaken ? terminal.writeError(text) : terminal.write(text)),
    writeError: (text) => terminal.writeError(text),
    columns: () => terminal.columns(),
    rows: () => process.stdout.rows,
    live,
    color: !NO_COLOR && (FORCE_COLOR === undefined ? live : FORCE_COLOR !== '0' && FORCE_COLOR !== 'false'),
    runsWorkflowCommands: GITHUB_ACTIONS === 'true' || names.includes('github'),
  })
}

class ReporterSet implements Reporters {
  readonly problems: string[] = []
  private readonly failed = new Set<OpenReporter>()
  private busy: OpenReporter | undefined
  private readonly promises = new Set<Promise<unknown>>()

  constructor(
    private opened: OpenReporter[],
    private readonly screen: Screen,
    private readonly settings: ReportSettings,
  ) {}

  onEvent(event: RunEvent, run: RunRecord): void {
    const isLast = event.type === 'runEnded'
    if (isLast) this.screen.hideStatus()
    for (const each of this.opened) {
      // The watchdog ends a run from inside the code that blocks it, which may be this reporter.
      if (isLast && each === this.busy) continue
      const outer = this.busy
      try {
        this.busy = each
        const returned = each.isCustom ? this.callCustom(each.reporter, event, run) : each.reporter.onEvent(event, run)
        if (returned !== undefined) this.trackPromise(each, returned)
        if (isLast) this.finish(each)
      } catch (error) {
        this.fail(each, error)
      }
      this.busy = outer
    }
    if (isLast) this.screen.flush()
  }

  passThrough(stream: 'stdout' | 'stderr', text: string): void {
    this.screen.passThrough(stream, text)
  }

  flush(): void {
    for (const each of this.opened) each.flush?.()
    this.screen.flushSoon()
  }

  async settled(): Promise<void> {
    while (this.promises.size > 0) await Promise.all(this.promises)
  }

  /** A custom reporter may write annotations of its own. */
  private callCustom(reporter: Reporter, event: RunEvent, run: RunRecord): unknown {
    const { terminal } = this.settings
    const call = (): unknown => reporter.onEvent(event, run)
    return terminal.allowWorkflowCommands ? terminal.allowWorkflowCommands(call) : call()
  }

  private trackPromise(each: OpenReporter, returned: unknown): void {
    if (!isThenable(returned)) return
    const promise: Promise<unknown> = Promise.resolve(returned)
      .catch((error) => this.fail(each, error))
      .then(() => this.promises.delete(promise))
    this.promises.add(promise)
  }

  private finish(each: OpenReporter): void {
    each.flush?.()
    each.destination?.commit()
    if (each.destination) this.close(each)
  }

  private close(each: OpenReporter): void {
    this.opened = this.opened.filter((other) => other !== each)
  }

  /** A report file that missed an event is discarded. Other reporters still get events, and may print the summary. */
  private fail(each: OpenReporter, error: unknown): void {
    if (each.destination) {
      each.destination.discard()
      this.close(each)
    }
    if (this.failed.has(each)) return
    this.failed.add(each)
    const problem = each.isCustom ? undefined : writeProblem(error)
    const message = problem
      ? `could not write ${each.label}: ${problem}.`
      : `${each.label} failed: ${this.describe(error)}`
    this.problems.push(message)
    this.screen.warn(`staf: ${plainText(this.settings.mask?.(message) ?? message)}`)
  }

  private describe(thrown: unknown): string {
    try {
      if (!(thrown instanceof Error)) return String(thrown)
      const frames = visibleFrames({ message: thrown.message, stack: thrown.stack ?? '' }, this.settings.maxStack)
      return [String(thrown), ...frames.map((frame) => `    ${frameText(frame, this.settings.root)}`)].join('\n')
    } catch {
      return 'it threw a value that cannot be shown'
    }
  }
}
