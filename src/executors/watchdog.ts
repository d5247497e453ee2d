/** Finds the test that blocks the event loop. A second thread notices the block, and calls `probe` in the midst of it. */
import { closeSync } from 'node:fs'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import type { Attempt } from '../attempt/attempt'
import { formatDuration } from '../model/duration'
import type { Mask } from '../model/mask'
import { realTime } from '../model/real-time'
import { type Blame, blame, errorHere } from './blame'
import { isDebugging } from './debugging'
import type { ProcessGuard } from './process-guard'
import { writing } from './terminal'
import { PROBE, SLOTS, TICK, type WatchdogData } from './watchdog-state'
import { DESCRIPTORS } from './worker-messages'

interface WatchdogSettings {
  role: 'run' | 'worker'
  mask: Mask
  signals?: string[]
  /** Called inside the blocked thread, so it cannot wait. `signal` is given if one is why the wait was given up. */
  stuck(blame: Blame, signal: string | undefined): void
}

/** Ending the whole run costs more than replacing a worker, so it waits longer. */
const GRACE = { run: 3000, worker: 1000 }
/** With no attempt running, a worker only loads files. The run's own hooks have no deadline. */
const IDLE_LIMIT = { run: Infinity, worker: 120_000 }
const TITLES_SIZE = 1024

export class Watchdog {
  private readonly numbers = new Float64Array(new SharedArrayBuffer(8 * Object.keys(SLOTS).length))
  private readonly titles = Buffer.from(new SharedArrayBuffer(TITLES_SIZE))
  private running: ReadonlySet<Attempt> = new Set()
  private runningCount = 0
  private beats = 0
  private isExcused = false
  private isHeld = isDebugging()
  private lastSeen: { owner: Attempt | undefined; beats: number } | undefined

  constructor(
    private readonly guard: ProcessGuard,
    private readonly settings: WatchdogSettings,
  ) {
    const { role, signals = [] } = settings
    const here = (name: string, message: string): Error => withoutProbeFrame(errorHere(name, message, probe))
    const probe = (blockedFor: number, signal?: string): void => this.probe(blockedFor, signal, here)
    Object.defineProperty(process, Symbol.for(PROBE), { value: probe, configurable: true })
    guard.onProgress = (running) => this.progress(running)
    const uptime = process.uptime.bind(process)
    for (const signal of signals)
      process.prependListener(signal as NodeJS.Signals, () => this.numbers.set([uptime()], SLOTS.signalHandledAt))
    this.publish()
    this.beatLater()
    const pulseDescriptor = role === 'worker' ? DESCRIPTORS.pulse : undefined
    const { numbers, titles } = this
    const workerData: WatchdogData = { numbers, titles, writing, grace: GRACE[role], pulseDescriptor, signals }
    // With flags and variables of its own, the thread loads none of the suite's preloads, and writes no coverage.
    const execArgv = signals.length > 0 ? ['--expose-internals'] : []
    new Worker(join(__dirname, 'watchdog.js'), { workerData, execArgv, env: { NODE_NO_WARNINGS: '1' } }).unref()
  }

  /** For work of staf's own that blocks the process: the time that it takes counts against no running attempt. */
  async excuse<T>(work: () => Promise<T>): Promise<T> {
    const [startedAt, waiting] = [realTime().now(), [...this.running]]
    this.isExcused = true
    this.publish()
    const value = await work()
    this.isExcused = false
    for (const attempt of waiting) attempt.postponeDeadline(realTime().now() - startedAt)
    return value
  }

  private beatLater(): void {
    const beat = (): void => {
      this.isHeld = isDebugging()
      this.publish()
      this.beatLater()
    }
    realTime().after(TICK, beat, 'in the background')
  }

  private progress(running: ReadonlySet<Attempt>): void {
    this.running = running
    this.publish()
    if (running.size === this.runningCount) return
    this.runningCount = running.size
    let titles = ''
    for (const { title } of running) if (titles.length < TITLES_SIZE) titles += titles ? `, ${title}` : title
    this.numbers[SLOTS.titlesLength] = this.titles.write(this.settings.mask(titles))
  }

  private publish(): void {
    let limit = this.running.size > 0 && !this.isExcused ? 0 : IDLE_LIMIT[this.settings.role]
    for (const { stageTimeout } of this.running) if (stageTimeout > limit) limit = stageTimeout
    this.numbers[SLOTS.limit] = this.isHeld ? Infinity : limit
    this.numbers[SLOTS.heartbeat] = ++this.beats
  }

  private probe(blockedFor: number, signal: string | undefined, here: (name: string, message: string) => Error): void {
    const { guard, numbers, settings } = this
    const owner = guard.owner()
    const wasFreed = numbers[SLOTS.freed] === 1
    const isSameBlock = this.lastSeen?.beats === this.beats && this.lastSeen.owner === owner
    numbers[SLOTS.freed] = 0
    this.lastSeen = { owner, beats: this.beats }
    if (numbers[SLOTS.ending] === 1 || (signal === undefined && (writing[0] === 1 || isDebugging()))) return
    if (wasFreed) {
      if (!owner || signal !== undefined) return
      const error = here('TimeoutError', `${timedOut(owner)}: it waited for a child process, which staf killed.`)
      if (owner.ended) owner.breakWith(error)
      else owner.abandonStage(error)
      return
    }
    if (signal === undefined && !(isSameBlock && this.isHopeless(owner, blockedFor))) return
    const error = signal
      ? here('InterruptedError', `Interrupted: the run got ${signal} while the event loop was blocked here.`)
      : here('TimeoutError', describeBlock(owner, blockedFor))
    numbers[SLOTS.ending] = 1
    const verdict = blame(owner, error, owner?.stage.phase ?? 'crash', settings.mask)
    // Node would take the probe for a debugger, and say so as the process exits.
    process.on('exit', () => closeSync(2))
    guard.storage.run(undefined, () => settings.stuck(verdict, signal))
  }

  private isHopeless(owner: Attempt | undefined, blockedFor: number): boolean {
    const grace = GRACE[this.settings.role]
    if (!owner) return blockedFor > (this.numbers[SLOTS.limit] as number) + 2 * grace
    return owner.ended ? blockedFor > owner.request.timeout + grace : blockedFor >= grace && owner.overrun > grace
  }
}

/** The expression that the thread has evaluated lies on top of the blocked code. */
function withoutProbeFrame(error: Error): Error {
  return Object.assign(error, { stack: String(error.stack).replace(/\n +at <anonymous>:1:\d+/, '') })
}

function timedOut(attempt: Attempt): string {
  if (attempt.ended) return `${attempt.title} had ended, but its code went on past the deadline`
  return `${attempt.title} timed out after ${formatDuration(attempt.stageTimeout)} ${attempt.whereItIs()}`
}

function describeBlock(owner: Attempt | undefined, blockedFor: number): string {
  if (owner) return `${timedOut(owner)}: it blocks the event loop, as an endless loop does.`
  return `Code outside any test blocked the event loop for ${formatDuration(blockedFor)}, as an endless loop does.`
}
