/** The loop of `--watch`: run, wait for a change that affects a test, run again. */
import { relative } from 'node:path'
import { type Assignment, type RunProcess, startRun } from './run-process'
import type { Change, Layout } from './snapshot'
import { Sources } from './sources'

/** A save by rename, a formatter and a checkout are each a burst of events. */
const QUIET_TIME = 100
const LONGEST_BURST = 2000
/** How long a run gets to obey a second signal. One that is stuck in a loop cannot. */
const LAST_CHANCE = 1000
const WRONG_USAGE = 2

interface WatchSettings<Project> {
  /** Serves until a run has loaded the config. */
  guess: Layout
  layoutOf(project: Project): Layout
  say(text: string): void
  /** Printed after each run. */
  prompt: string
}

export class Watcher<Project> {
  private readonly sources: Sources
  private running: RunProcess | undefined
  private exitCode: number | undefined
  private allAreDue = false
  private isStirred = false
  private quietTimer: NodeJS.Timeout | undefined
  private busySince: number | undefined
  private wake = (): void => {}

  constructor(private readonly settings: WatchSettings<Project>) {
    this.sources = new Sources(settings.guess, () => this.noteActivity(), settings.say)
  }

  /** Resolves to the exit code, once no run is left. */
  async watch(): Promise<number> {
    try {
      await this.sources.adopt(this.settings.guess)
      let last = await this.run('all')
      // No edit mends a wrong path or filter on the command line.
      if (last.wasAssigned && last.ending === WRONG_USAGE) return WRONG_USAGE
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
    this.allAreDue = true
    this.wake()
  }

  /** The run ends in good order, with its teardowns and reports. */
  stop(signal: NodeJS.Signals, exitCode: number): void {
    this.exitCode ??= exitCode
    this.running?.child.kill(signal)
    this.wake()
  }

  kill(): void {
    this.running?.child.kill()
    setTimeout(() => this.running?.child.kill('SIGKILL'), LAST_CHANCE)
  }

  private async run(assignment: Assignment): Promise<{ wasAssigned: boolean; ending?: number | string }> {
    if (this.exitCode !== undefined) return { wasAssigned: false }
    let adopting: Promise<void> | undefined
    this.running = startRun<Project>(async (project) => {
      // The layout stays as it is for as long as the config does.
      adopting = assignment === 'all' ? this.sources.adopt(this.settings.layoutOf(project)) : Promise.resolve()
      await adopting
      return assignment
    })
    const ending = await this.running.ended
    this.running = undefined
    await adopting
    if (typeof ending === 'string' && this.exitCode === undefined) this.settings.say(`The run was ended by ${ending}.`)
    return { wasAssigned: adopting !== undefined, ending }
  }

  private async nextAssignment(): Promise<Assignment> {
    while (this.exitCode === undefined) {
      if (!this.isStirred && !this.allAreDue) {
        await new Promise<void>((resolve) => {
          this.wake = resolve
        })
        continue
      }
      const wantsAll = this.allAreDue
      this.isStirred = false
      this.allAreDue = false
      const change = await this.sources.changes()
      if (wantsAll) return 'all'
      if (change.files.length > 0) this.settings.say(describe(change))
      if (change.affected === 'all' || change.affected.length > 0) return change.affected
    }
    return []
  }

  private noteActivity(): void {
    // A folder that is never quiet must not hold up the run for good.
    this.busySince ??= performance.now()
    if (performance.now() - this.busySince > LONGEST_BURST) return
    clearTimeout(this.quietTimer)
    this.quietTimer = setTimeout(() => {
      this.busySince = undefined
      this.isStirred = true
      this.wake()
    }, QUIET_TIME)
  }
}

function describe({ files, affected }: Change): string {
  const more = files.length > 1 ? ` and ${files.length - 1} more` : ''
  const changed = `${relative(process.cwd(), files[0] as string)}${more} changed`
  if (affected === 'all') return `${changed}: running all tests.\n`
  if (affected.length === 0) return `${changed}: no test is affected.`
  return `${changed}: running ${affected.length} ${affected.length === 1 ? 'file' : 'files'}.\n`
}
