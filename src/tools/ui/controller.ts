/** Does what the page asks for. It runs none of the suite's code itself: each command is a process, and one runs at a time. */
import { join } from 'node:path'
import { locateConfig } from '../../../config/find'
import { UsageError } from '../../base/errors/usage-error'
import { PROGRESS_VARIABLE } from '../../base/model/attempt-progress'
import { couldStart, layerArguments } from '../../base/model/run-identity'
import { STAF_COMMAND } from '../../base/os/shell-words'
import { plainText, plural } from '../../base/values/plain-text'
import { fromRoot } from '../../core/discover/test-files'
import { keepRuns } from '../../core/journal/runs'
import { runErrorWriter } from '../../report/formats/html/collect'
import { systemName } from '../../report/text/summary'
import { listTests, startCommand } from '../api/client'
import { guessLayout, layoutOf, type ProjectDescription } from '../watch/layout'
import { type Change, SourceTracker } from '../watch/sources'
import { type FollowedJournal, JournalFolder } from './journals'
import { type Listing, latestResults } from './latest-results'
import { listedTests, ProgressFolder } from './live-run'
import {
  type Environment,
  type Experiment,
  type FlakyRanking,
  INITIAL_STATE,
  type LiveState,
  type RunRequest,
  type Status,
} from './protocol'
import { runFlags, type Selection, selectionOf, targetsOf } from './run-arguments'

export interface UiSettings {
  /** The value of `--config`. */
  configFile: string | undefined
  environment: Environment
  /** The values of `--var`, and of each `--env` but the last. They hold in every environment. */
  vars: string[]
  replacedEnvs: string[]
}

interface Command {
  name: 'run' | Experiment
  request: RunRequest
  /** Without it, the command chooses all tests itself. */
  selection: Selection | undefined
}

/** The page draws a few times a second however fast the tests are. A burst of saves is also over by then. */
const TICK_MS = 200
const MAX_OUTPUT_LENGTH = 200_000

export class UiController {
  state = INITIAL_STATE
  readonly root: string
  private readonly folder: JournalFolder
  private readonly sources: SourceTracker
  private readonly timer = setInterval(() => this.tick(), TICK_MS)
  private status: Status
  private output = ''
  /** It is of the chosen environment, and missing until that has been read. */
  private listing: Listing | undefined
  private project: ProjectDescription | undefined
  private configPath: string | undefined
  private needsListing = true
  /** Stop has ended a listing, so none starts until the user asks or edits. */
  private isListingStopped = false
  /** The last run that the list was read again for. */
  private listedAfter: unknown
  private editedAt: number | undefined
  private watched: Command | undefined
  /** It is set from the request until the process has ended. */
  private command: Command | undefined
  private progress: { runId: string; folder: ProgressFolder } | undefined
  private work: Promise<void> | undefined
  private isClosed = false
  private cancel = (): void => {}

  constructor(
    private readonly settings: UiSettings,
    private readonly onChange: (before: LiveState, after: LiveState) => void,
  ) {
    const { configFile, environment } = settings
    const layout = guessLayout(configFile, environment.env, [])
    const noteEdit = (): void => {
      this.editedAt = performance.now()
    }
    this.root = layout.root
    this.configPath = locateConfig(configFile).file
    this.status = { ...INITIAL_STATE.status, ...environment }
    this.folder = new JournalFolder(this.root)
    this.sources = new SourceTracker(layout, noteEdit, (text) => this.print(`${text}\n`))
    this.begin(() => this.sources.setLayout(layout))
    this.tick(true)
  }

  /** Those of this config, newest first. A run that could not start names no config. */
  get journals(): FollowedJournal[] {
    const own = this.configPath && fromRoot(this.root, this.configPath)
    return this.folder.journals.filter(({ head: { info } }) => info.configFile === own || !couldStart(info))
  }

  list({ env = this.status.env, with: layers = this.status.with }: Partial<Environment>): void {
    this.checkIdle()
    if (!this.isChosen({ env, with: layers })) {
      // A save must not run tests against a system that nobody chose them for.
      this.watched = undefined
      this.listing = undefined
      this.output = ''
    }
    this.status = { ...this.status, env: String(env), with: layers.map(String), refusal: undefined }
    this.needsListing = true
    this.isListingStopped = false
    this.cancel()
    this.tick(true)
  }

  start(name: Command['name'], request: RunRequest): void {
    // A double click asks twice.
    if (name === this.command?.name && JSON.stringify(request) === JSON.stringify(this.command.request)) return
    this.checkIdle()
    this.command = this.commandFor(name, request)
    if (name === 'run' && this.watched) this.watched = this.command
    this.status = { ...this.status, refusal: undefined }
    this.isListingStopped = false
    this.tick()
  }

  watch(request: RunRequest | undefined): void {
    this.watched = request && this.commandFor('run', request)
    this.tick()
  }

  stop(): void {
    this.watched = undefined
    if (this.status.activity === 'listing') {
      this.command = undefined
      this.needsListing = this.isListingStopped = true
      this.status = { ...this.status, refusal: 'Reading the tests was stopped. Press Reload to read them again.' }
    }
    if (this.work) this.status = { ...this.status, activity: 'stopping' }
    this.cancel()
    this.tick()
  }

  /** Resolves when the command has ended. */
  async close(): Promise<void> {
    clearInterval(this.timer)
    this.isClosed = true
    this.stop()
    await this.work
    this.sources.close()
  }

  async flaky(): Promise<FlakyRanking> {
    const printed = { stdout: '', stderr: '' }
    const onOutput = (text: string, stream: 'stdout' | 'stderr'): void => {
      printed[stream] += text
    }
    const exitCode = await startCommand('flaky', { args: [...this.configFlags(), '--json'], onOutput }).exitCode
    if (exitCode !== 0) throw new UsageError(plainText(printed.stderr))
    return JSON.parse(printed.stdout)
  }

  private commandFor(name: Command['name'], request: RunRequest): Command {
    if (!this.isChosen(request)) {
      const [shown, chosen] = [request, this.status].map(systemName)
      throw new UsageError(`Nothing was run: these results are of ${shown}, but ${chosen} is chosen.`)
    }
    return { name, request, selection: request.ids && selectionOf(request, this.listing?.tests ?? []) }
  }

  private isChosen({ env, with: layers }: Environment): boolean {
    return JSON.stringify([env, layers]) === JSON.stringify([this.status.env, this.status.with])
  }

  private checkIdle(): void {
    if (this.command) throw new UsageError('staf is running tests. Stop that first.')
  }

  /** Starts what is due, and derives the state again. */
  private tick(hasNewListing = false): void {
    if (this.isClosed) return
    const hasNewEvents = this.folder.refresh()
    const { journals, progress, listing } = this
    const ownRun = journals.find(({ head }) => head.info.id === progress?.runId)?.run
    for (const attempt of progress?.folder.read() ?? []) ownRun?.addProgress(attempt)
    const before = this.state
    let { run, tests } = before
    if (hasNewEvents || hasNewListing) {
      // Only a listing knows which of the values are secret.
      const vars = listing?.vars ?? this.settings.vars.map((text) => text.replace(/=.*/s, '=…'))
      const system = { ...this.status, vars }
      const latest = latestResults(system, listing, journals)
      ;({ run, tests } = latest)
      if (listing?.errors.length === 0) keepRuns(this.root, `${this.configPath} ${systemName(system)}`, latest.runIds)
      // Tests may come from data that no watched file holds.
      this.needsListing ||= latest.hasUnlisted && this.listedAfter !== journals[0]
    }
    if (this.isEditDue()) this.isListingStopped = false
    if (!this.work && !this.isListingStopped && (this.command || this.needsListing || this.isEditDue())) this.begin()
    const count = this.watched?.request.ids?.length
    const watched = this.watched && (count ? plural(count, 'test') : this.watched.request.project || 'all tests')
    this.state = { status: { ...this.status, watched }, run, tests, output: this.output }
    this.onChange(before, this.state)
  }

  /** A listing may start services, whose ports a run from a terminal holds. */
  private isEditDue(): boolean {
    if (this.editedAt === undefined || performance.now() - this.editedAt < TICK_MS) return false
    return !this.project?.hasServices || !this.folder.journals.some(({ isOpen }) => isOpen)
  }

  private begin(first?: () => Promise<void>): void {
    this.status = { ...this.status, activity: 'listing' }
    const steps = async (): Promise<void> => {
      await first?.()
      const affected = this.editedAt === undefined ? [] : await this.readEdits()
      while (this.needsListing && !this.isListingStopped) await this.readList()
      this.command ??= this.watchedCommand(affected)
      if (this.command) await this.execute(this.command).finally(() => (this.command = undefined))
    }
    this.work = steps()
      .catch((error) => {
        this.status = { ...this.status, refusal: plainText(error.message) }
      })
      .then(() => {
        this.work = undefined
        this.cancel = () => {}
        this.status = { ...this.status, activity: 'idle' }
        this.tick(true)
      })
  }

  private async readEdits(): Promise<Change['affected']> {
    this.editedAt = undefined
    const { files, affected } = await this.sources.changes()
    this.needsListing ||= files.length > 0
    return affected
  }

  private watchedCommand(affected: Change['affected']): Command | undefined {
    const { watched, root } = this
    if (!watched) return undefined
    const isWatched = watched.selection ?? selectionOf(watched.request, [])
    const paths = new Set(affected)
    const selection: Selection = (test) => isWatched(test) && (affected === 'all' || paths.has(join(root, test.file)))
    return this.listing?.tests.some((test) => !test.forbidden && selection(test))
      ? { ...watched, selection }
      : undefined
  }

  private async readList(): Promise<void> {
    this.needsListing = false
    this.listedAfter = this.journals[0]
    const stopper = new AbortController()
    this.cancel = () => stopper.abort()
    this.status = { ...this.status, activity: 'listing', refusal: undefined }
    const { root } = this
    let layoutUpdate: Promise<void> | undefined
    const onProject = (project: ProjectDescription): void => {
      if (JSON.stringify(project) !== JSON.stringify(this.project))
        layoutUpdate = this.sources.setLayout(layoutOf(project))
      this.project = project
      this.configPath = project.search.file
    }
    const options = { args: [...this.configFlags(), '--pass-with-no-tests'], signal: stopper.signal, onProject }
    const list = await listTests(options).catch((error) => (stopper.signal.aborted ? undefined : Promise.reject(error)))
    await layoutUpdate
    if (!list || this.needsListing) return
    for (const { live } of this.folder.journals) live?.noteEdit()
    const vars = list.config?.vars
    const rows = (tests: typeof list.tests) => listedTests(tests, root, [...STAF_COMMAND, ...this.configFlags(vars)])
    const forbidden = rows(list.forbidden ?? []).map((test) => ({ ...test, forbidden: true as const }))
    this.listing = { tests: [...rows(list.tests), ...forbidden], errors: list.errors.map(runErrorWriter(root)), vars }
    this.status = { ...this.status, environments: list.config?.environments ?? this.status.environments }
    this.tick(true)
  }

  private async execute({ name, request, selection }: Command): Promise<void> {
    const targets = selection ? targetsOf(selection, this.listing?.tests ?? [], this.root) : []
    const args = [...this.configFlags(), ...(name === 'run' ? runFlags(request) : []), '--', ...targets]
    const folder = new ProgressFolder()
    const options = { args, env: { [PROGRESS_VARIABLE]: folder.path }, onOutput: (text: string) => this.print(text) }
    const { events, cancel } = startCommand(name, options, { temporaryFolder: folder.path })
    this.cancel = cancel
    this.output = ''
    this.status = { ...this.status, activity: name === 'run' ? 'running' : 'experimenting', refusal: undefined }
    this.tick()
    try {
      for await (const event of events) {
        if (event.type === 'runStarted') this.progress = { runId: event.run.id, folder }
        else if (event.type === 'runError' && !this.progress && name === 'run')
          this.status = { ...this.status, refusal: plainText(event.error.message) }
      }
    } finally {
      this.progress = undefined
      folder.remove()
    }
  }

  /** Every command names the environment, so that none can take it from a variable or a file that has changed. */
  private configFlags(vars = this.settings.vars): string[] {
    const { configFile, replacedEnvs } = this.settings
    return [
      ...(configFile ? [`--config=${configFile}`] : []),
      ...[...replacedEnvs, this.status.env].map((name) => `--env=${name}`),
      ...layerArguments({ with: this.status.with, vars }),
    ]
  }

  private print(text: string): void {
    this.output = (this.output + plainText(text)).slice(-MAX_OUTPUT_LENGTH)
  }
}
