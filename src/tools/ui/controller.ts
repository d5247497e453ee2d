/** Does what the page asks for. It runs none of the suite's code itself: each command is a process, and one runs at a time. */
import { join } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import { PROGRESS_VARIABLE } from '../../base/model/attempt-progress'
import type { RunErrorRecord } from '../../base/model/events'
import type { TestRecord } from '../../base/model/run-record'
import { STAF_COMMAND } from '../../base/os/shell-words'
import { plainText } from '../../base/values/plain-text'
import { readJournal } from '../../core/journal/reader'
import { findRun } from '../../core/journal/runs'
import { runErrorWriter } from '../../report/formats/html/collect'
import type { PageTest } from '../../report/formats/html/page-data'
import { listTests, type RunHandle, startCommand } from '../api/client'
import { lastEventTime } from './earlier-runs'
import { LiveRun, listedTests, ProgressFolder } from './live-run'
import {
  applyUpdate,
  type FlakyRanking,
  initialState,
  NO_RUN,
  type RunRequest,
  type Status,
  type Update,
} from './protocol'

export interface UiSettings {
  /** The value of `--config`. */
  configFile: string | undefined
  env: string | undefined
  /** Used until the config has loaded. */
  root: string
}

/** Events are sent in batches, so that the page draws a few times a second however fast the tests are. */
const BATCH_MS = 200

export class UiController {
  readonly state = initialState()
  /** The records behind the state's results. */
  readonly records = new Map<string, TestRecord>()
  root: string
  private env: string | undefined
  private command: RunHandle | undefined
  private listing: AbortController | undefined
  private isClosed = false
  private queue: Promise<void> = Promise.resolve()
  /** Counts the requests for a command. One that waits in the queue is dropped when a later one comes. */
  private requests = 0
  private output = ''

  constructor(
    private readonly settings: UiSettings,
    private readonly publish: (update: Update) => void,
  ) {
    this.root = settings.root
    this.env = settings.env
  }

  /** Lists the tests. The first time, and for another environment, it also shows the last run. */
  list(env = this.env): void {
    this.enqueue(async () => {
      const before = this.state.status.env
      this.env = env
      await this.readList()
      if (this.state.status.env === before && this.state.run !== NO_RUN) return
      const journal = findRun(this.root, (info) => info.env === this.state.status.env)
      if (journal) this.showJournal(journal)
      else this.update({ reset: 'clear', run: NO_RUN })
    })
  }

  run(request: RunRequest): void {
    const args = runArguments(request, this.state.listed, this.root)
    this.enqueue(async () => {
      const progress = new ProgressFolder()
      const command = this.start('run', args, 'running', progress.path)
      await this.follow(command, progress, request.watch === true).finally(() => progress.remove())
      await this.readList()
    })
  }

  diagnose(id: string): void {
    // With no environment named, the command would take that of the last run, which need not be the page's.
    const { env } = this.state.status
    const args = [...(env ? [`--env=${env}`] : []), '--', id]
    this.enqueue(async () => void (await this.start('diagnose', args, 'diagnosing').exitCode))
  }

  showRun(journal: string): void {
    this.enqueue(async () => this.showJournal(journal))
  }

  stop(): void {
    this.requests++
    this.listing?.abort(new Error('Reading the tests was stopped. Press Reload to read them again.'))
    this.cancel()
  }

  /** Resolves when the command has ended. */
  close(): Promise<void> {
    this.isClosed = true
    this.stop()
    return this.queue
  }

  async flaky(): Promise<FlakyRanking> {
    const printed = { stdout: '', stderr: '' }
    const onOutput = (text: string, stream: 'stdout' | 'stderr'): void => {
      printed[stream] += text
    }
    const exitCode = await startCommand('flaky', { args: [...this.configArguments(), '--json'], onOutput }).exitCode
    if (exitCode !== 0) throw new UsageError(plainText(printed.stderr))
    return JSON.parse(printed.stdout)
  }

  private cancel(): void {
    if (!this.command) return
    this.command.cancel()
    this.setStatus({ activity: 'stopping' })
  }

  /** A new request ends watch mode, but a run or a diagnosis ends only when the user stops it. */
  private enqueue(work: () => Promise<void>): void {
    const { activity } = this.state.status
    if (activity === 'running' || activity === 'diagnosing')
      throw new UsageError(`staf is ${activity}. Stop that first.`)
    if (activity === 'watching') this.cancel()
    const request = ++this.requests
    this.queue = this.queue.then(async () => {
      try {
        if (request === this.requests) await work()
      } catch (error) {
        this.setStatus({ errors: [{ title: 'staf ui could not do that', text: plainText((error as Error).message) }] })
      }
      this.command = undefined
      this.sendOutput()
      this.setStatus({ activity: 'idle' })
    })
  }

  private async readList(): Promise<void> {
    this.command = undefined
    if (this.isClosed) return
    this.setStatus({ activity: 'listing' })
    this.listing = new AbortController()
    const args = [...this.configArguments(), '--pass-with-no-tests']
    const { tests, errors, config } = await listTests({ args, signal: this.listing.signal })
    const { root, env, environments } = config ?? { ...this.state.status, root: this.root }
    this.root = root
    const status = { ...this.state.status, env, environments, errors: errors.map(runErrorWriter(root)) }
    this.update({ status, listed: listedTests(tests, root, [...STAF_COMMAND, ...this.configArguments()]) })
  }

  private start(name: string, args: string[], activity: Status['activity'], progressFolder?: string): RunHandle {
    this.update({ clearOutput: true, status: { ...this.state.status, activity, errors: [] } })
    const onOutput = (text: string): void => {
      if (this.output === '') setTimeout(() => this.sendOutput(), BATCH_MS)
      this.output += text
    }
    const env = { [PROGRESS_VARIABLE]: progressFolder }
    const options = { args: [...this.configArguments(), ...args], env, onOutput }
    this.command = startCommand(name, options, { temporaryFolder: progressFolder })
    return this.command
  }

  /** In watch mode, one command makes many runs. */
  private async follow({ events, exitCode }: RunHandle, progress: ProgressFolder, isWatching: boolean): Promise<void> {
    let run: LiveRun | undefined
    const send = (): void => run && this.showChanges(run)
    const timer = setInterval(() => {
      if (!run || run.record.end) return
      for (const attempt of progress.read()) run.addProgress(attempt)
      send()
    }, BATCH_MS)
    const show = (activity: Status['activity']): void => {
      if (this.state.status.activity !== 'stopping') this.setStatus({ activity, errors: [] })
    }
    try {
      for await (const event of events) {
        if (event.type === 'runStarted') {
          run?.endIfOpen(1, Date.now())
          send()
          run = new LiveRun(event.run, this.root)
          this.showChanges(run, 'age')
          show('running')
          continue
        }
        if (run && !run.record.end) run.add(event)
        else if (event.type === 'runError') this.showFailedStart(event.error)
        if (event.type === 'runEnded') send()
        if (isWatching && (!run || run.record.end)) show('watching')
      }
      if (run && !run.record.end) {
        run.endIfOpen(await exitCode, Date.now())
        send()
      }
    } finally {
      clearInterval(timer)
    }
  }

  /** The verdict of the run before must not stand for a run that could not start. */
  private showFailedStart(error: RunErrorRecord): void {
    const { env } = this.state.status
    const errors = [runErrorWriter(this.root)(error)]
    this.update({ reset: 'age', run: { ...NO_RUN, state: 'failed', env, startedAt: new Date().toISOString(), errors } })
  }

  private showJournal(file: string): void {
    const { info, events } = readJournal(file)
    const run = new LiveRun(info, this.root)
    for (const event of events) run.add(event)
    run.endIfOpen(1, lastEventTime(info, events))
    this.showChanges(run, 'clear')
  }

  private showChanges(run: LiveRun, reset?: Update['reset']): void {
    const update = run.takeUpdate()
    for (const { id } of update.results ?? []) this.records.set(id, run.record.tests.get(id) as TestRecord)
    this.update({ ...update, reset })
  }

  private configArguments(): string[] {
    const { configFile } = this.settings
    return [...(configFile ? [`--config=${configFile}`] : []), ...(this.env ? [`--env=${this.env}`] : [])]
  }

  private sendOutput(): void {
    if (this.output !== '') this.update({ output: plainText(this.output) })
    this.output = ''
  }

  private setStatus(change: Partial<Status>): void {
    this.update({ status: { ...this.state.status, ...change } })
  }

  private update(update: Update): void {
    applyUpdate(this.state, update)
    this.publish(update)
  }
}

function runArguments(request: RunRequest, listed: PageTest[], root: string): string[] {
  const { ids, project, repeat = 1, watch, headed, trace } = request
  if (ids !== undefined && (!Array.isArray(ids) || ids.length === 0)) throw new UsageError('There is no test to run.')
  return [
    '--quiet',
    ...(project ? [`--project=${project}`] : []),
    ...(repeat === 1 ? [] : [`--repeat=${repeat}`]),
    ...(watch ? ['--watch'] : []),
    ...(headed ? ['--headed'] : []),
    ...(trace ? ['--trace=on'] : []),
    '--',
    ...(ids ? targetsOf(ids, listed, root) : []),
  ]
}

/** A file whose tests are all chosen goes by its path, so that a test which was just added to it runs too. */
function targetsOf(ids: string[], listed: PageTest[], root: string): string[] {
  const chosen = new Set(ids)
  const fileOf = new Map(listed.map(({ id, file }) => [id, file]))
  const partlyChosen = new Set(listed.filter(({ id }) => !chosen.has(id)).map(({ file }) => file))
  const targets = [...chosen].flatMap((id) => {
    const file = fileOf.get(id)
    if (file === undefined) return []
    return partlyChosen.has(file) || chosen.size === 1 ? id : join(root, file)
  })
  if (targets.length === 0)
    throw new UsageError('The project no longer has these tests, or this environment leaves them out.')
  return [...new Set(targets)]
}
