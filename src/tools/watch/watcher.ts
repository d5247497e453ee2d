/** The loop of `--watch`: run, wait for a change that affects a test, run again. */

import { relative } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { firstNames, plural } from '../../base/values/plain-text'
import { layoutOf } from './layout'
import { type Assignment, type RunProcess, startRun } from './run-process'
import { type Change, type Layout, SourceTracker } from './sources'

/** A save by rename, a formatter and a checkout are each a burst of events. */
const DEBOUNCE_MS = 100
const MAX_DEBOUNCE_MS = 2000
/** How long a run gets to obey a second signal. One that is stuck in a loop cannot. */
const KILL_TIMEOUT_MS = 1000
/** File times lag behind the clock by up to this, so a save right after a run would pass for the run's own write. */
const FILE_CLOCK_LAG_MS = 20
const USAGE_EXIT_CODE = 2

interface WatchSettings {
  /** Used until a run has loaded the config. */
  guess: Layout
  say(text: string): void
  /** Printed after each run. */
  prompt: string
  /** A program started the command, and the runs send their events to it. */
  hasClient: boolean
}

export class Watcher {
  private readonly sources: SourceTracker
  private running: RunProcess | undefined
  private exitCode: number | undefined
  private runAllRequested = false
  private hasActivity = false
  private lastRunEnd = 0
  private debounceTimer: NodeJS.Timeout | undefined
  private busySince: number | undefined
  private wake = (): void => {}

  constructor(private readonly settings: WatchSettings) {
    this.sources = new SourceTracker(settings.guess, () => this.noteActivity(), settings.say)
  }

  /** Resolves to the exit code, once the last run has ended. */
  async watch(): Promise<number> {
    try {
      await this.sources.setLayout(this.settings.guess)
      let last = await this.run('all')
      // No edit can fix a wrong path or filter on the command line.
      if (last.wasAssigned && last.exit === USAGE_EXIT_CODE) return USAGE_EXIT_CODE
      while (this.exitCode === undefined) {
        this.settings.say(`\n${this.settings.prompt}`)
        const next = await this.nextAssignment()
        // A run whose config did not load has left its tests unrun.
        last = await this.run(last.wasAssigned ? next : 'all')
      }
      return this.exitCode
    } finally {
      this.running?.child.kill()
      this.sources.close()
    }
  }

  runAll(): void {
    this.runAllRequested = true
    this.wake()
  }

  /** Stops the run gracefully, so that teardowns run and reports are written. */
  stop(signal: NodeJS.Signals, exitCode: number): void {
    this.exitCode ??= exitCode
    this.running?.signal(signal)
    this.wake()
  }

  kill(): void {
    this.running?.signal('SIGTERM')
    setTimeout(() => this.running?.child.kill('SIGKILL'), KILL_TIMEOUT_MS)
  }

  private async run(assignment: Assignment): Promise<{ wasAssigned: boolean; exit?: number | string }> {
    if (this.exitCode !== undefined) return { wasAssigned: false }
    let layoutUpdate: Promise<void> | undefined
    this.running = startRun(async (project) => {
      // The layout stays as it is for as long as the config does.
      layoutUpdate = assignment === 'all' ? this.sources.setLayout(layoutOf(project)) : Promise.resolve()
      await layoutUpdate
      return assignment
    }, this.settings.hasClient)
    const exit = await this.running.ended
    this.running = undefined
    this.lastRunEnd = Date.now()
    await Promise.all([layoutUpdate, sleep(FILE_CLOCK_LAG_MS)])
    if (typeof exit === 'string' && this.exitCode === undefined) this.settings.say(`The run was ended by ${exit}.`)
    return { wasAssigned: layoutUpdate !== undefined, exit }
  }

  private async nextAssignment(): Promise<Assignment> {
    while (this.exitCode === undefined) {
      if (!this.hasActivity && !this.runAllRequested) {
        await new Promise<void>((resolve) => {
          this.wake = resolve
        })
        continue
      }
      const wantsAll = this.runAllRequested
      this.hasActivity = false
      this.runAllRequested = false
      const change = await this.sources.changes(this.lastRunEnd)
      if (wantsAll) return 'all'
      if (change.files.length > 0) this.settings.say(describeChange(change))
      if (change.affected === 'all' || change.affected.length > 0) return change.affected
    }
    return []
  }

  private noteActivity(): void {
    // A folder that changes all the time must not delay the run for ever.
    this.busySince ??= performance.now()
    if (performance.now() - this.busySince > MAX_DEBOUNCE_MS) return
    clearTimeout(this.debounceTimer)
    this.debounceTimer = setTimeout(() => {
      this.busySince = undefined
      this.hasActivity = true
      this.wake()
    }, DEBOUNCE_MS)
  }
}

function describeChange({ files, affected }: Change): string {
  const names = files.map((file) => relative(process.cwd(), file))
  const changed = `${firstNames(names, 1)} changed`
  if (affected === 'all') return `${changed}: running all tests.\n`
  if (affected.length === 0) return `${changed}: no test is affected.`
  return `${changed}: running ${plural(affected.length, 'file')}.\n`
}
