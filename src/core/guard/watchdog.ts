/** Finds the test that blocks the event loop. A second thread notices the block, and calls `probe` inside the blocked code. */
import { closeSync } from 'node:fs'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { realTime } from '../../base/globals/real-time'
import { PROBE } from '../../base/globals/shared-state'
import { isDebugging } from '../../base/os/environment'
import { privateFunction } from '../../base/os/node-private-api'
import { formatDuration } from '../../base/values/duration'
import { unlessThrows } from '../../base/values/functions'
import type { Mask } from '../../base/values/mask'
import type { Attempt } from '../attempt/attempt'
import { attributeFault, errorHere, type FaultAttribution } from './fault-attribution'
import { listenForSignal } from './process-events'
import type { ProcessGuard } from './process-guard'
import { writing } from './terminal'
import { TIMINGS } from './timings'
import { SLOTS, type WatchdogData } from './watchdog-state'

interface WatchdogOptions {
  role: 'run' | 'worker'
  mask: Mask
  signals?: string[]
  /** Where a worker's heartbeats go to its parent. */
  heartbeatDescriptor?: number
  /** The longest block that the run allows, whatever the tests' own deadlines. It gets the length of the block so far. */
  maxBlock?(blockedFor: number): number
  /** Called inside the blocked thread, so it cannot wait. `signal` is given if a signal ended the wait. */
  stuck(fault: FaultAttribution, signal: string | undefined): void
}

const GRACE = { run: TIMINGS.runGrace, worker: TIMINGS.workerGrace }
/** With no attempt running, a worker only loads files. The run's own hooks have no deadline. */
const IDLE_LIMIT = { run: Infinity, worker: 120_000 }
const TITLES_SIZE = 1024

export class Watchdog {
  private readonly numbers = new Float64Array(new SharedArrayBuffer(8 * Object.keys(SLOTS).length))
  private readonly titles = Buffer.from(new SharedArrayBuffer(TITLES_SIZE))
  private running: ReadonlySet<Attempt> = new Set()
  private runningCount = 0
  private heartbeats = 0
  private isPaused = false
  private isUnderDebugger = false
  private lastSeen: { owner: Attempt | undefined; heartbeats: number } | undefined

  constructor(
    private readonly guard: ProcessGuard,
    private readonly options: WatchdogOptions,
  ) {
    const { role, signals = [], heartbeatDescriptor } = options
    const here = (name: string, message: string): Error => withoutProbeFrame(errorHere(name, message, probe))
    const probe = (blockedFor: number, signal?: string): void => this.probe(blockedFor, signal, here)
    Object.defineProperty(process, Symbol.for(PROBE), { value: probe, configurable: true })
    guard.subscribe({ progress: (running) => this.progress(running) })
    const uptime = process.uptime.bind(process)
    for (const signal of signals)
      listenForSignal(signal, () => this.numbers.set([uptime()], SLOTS.signalHandledAt), 'first')
    // A signal shortens `maxBlock`, and the teardown that follows may block before the next heartbeat.
    for (const signal of signals) listenForSignal(signal, () => this.publish())
    process.on('exit', () => this.hideProbeAtExit())
    this.heartbeat()
    const times = { tick: TIMINGS.watchdogTick, grace: GRACE[role] }
    const { numbers, titles } = this
    const workerData: WatchdogData = { numbers, titles, writing, ...times, heartbeatDescriptor, signals }
    // With flags and variables of its own, the thread loads none of the suite's preloads, and writes no coverage.
    const execArgv = signals.length > 0 ? ['--expose-internals'] : []
    new Worker(join(__dirname, 'watchdog.js'), { workerData, execArgv, env: { NODE_NO_WARNINGS: '1' } }).unref()
  }

  /** For work of staf's own that blocks the process: the time that it takes counts against no running attempt. */
  async pauseDeadlines<T>(work: () => Promise<T>): Promise<T> {
    const [startedAt, waiting] = [realTime().now(), [...this.running]]
    this.isPaused = true
    this.publish()
    const value = await work()
    this.isPaused = false
    for (const attempt of waiting) attempt.postponeDeadline(realTime().now() - startedAt)
    return value
  }

  /** Node would mistake a probe for a debugger, and say so after the last `exit` listener, which may be the slow one. */
  private hideProbeAtExit(): void {
    const reallyExit = privateFunction(process, 'reallyExit')
    Reflect.set(process, 'reallyExit', (code: number) => {
      if (this.numbers[SLOTS.probed] === 1) unlessThrows(() => closeSync(2))
      return Reflect.apply(reallyExit, process, [code])
    })
  }

  private heartbeat(): void {
    this.isUnderDebugger = isDebugging()
    this.publish()
    realTime().after(TIMINGS.watchdogTick, () => this.heartbeat(), 'unref')
  }

  private progress(running: ReadonlySet<Attempt>): void {
    this.running = running
    this.publish()
    if (running.size === this.runningCount) return
    this.runningCount = running.size
    let titles = ''
    for (const { title } of running) if (titles.length < TITLES_SIZE) titles += titles ? `, ${title}` : title
    this.numbers[SLOTS.titlesLength] = this.titles.write(this.options.mask(titles))
  }

  private publish(): void {
    let limit = this.running.size > 0 && !this.isPaused ? 0 : IDLE_LIMIT[this.options.role]
    for (const { stageTimeout } of this.running) if (stageTimeout > limit) limit = stageTimeout
    limit = Math.min(limit, this.options.maxBlock?.(0) ?? Infinity)
    this.numbers[SLOTS.limit] = this.isUnderDebugger ? Infinity : limit
    this.numbers[SLOTS.heartbeat] = ++this.heartbeats
  }

  private probe(blockedFor: number, signal: string | undefined, here: (name: string, message: string) => Error): void {
    const { guard, numbers, options } = this
    const owner = guard.owner()
    const wasChildKilled = numbers[SLOTS.childKilled] === 1
    const isSameBlock = this.lastSeen?.heartbeats === this.heartbeats && this.lastSeen.owner === owner
    numbers[SLOTS.childKilled] = 0
    this.lastSeen = { owner, heartbeats: this.heartbeats }
    if (numbers[SLOTS.ending] === 1 || (signal === undefined && (writing[0] === 1 || isDebugging()))) return
    if (wasChildKilled) {
      if (!owner || signal !== undefined) return
      // The block is over, so the next probe must not count its time.
      this.publish()
      const error = here('TimeoutError', `${timedOut(owner)}: it waited for a child process, which staf killed.`)
      if (owner.ended) owner.abortWith(error)
      else owner.abortStage(error)
      return
    }
    const mustEnd = blockedFor > (options.maxBlock?.(blockedFor) ?? Infinity)
    if (signal === undefined && !(isSameBlock && (mustEnd || this.isPastGrace(owner, blockedFor)))) return
    const error = signal
      ? here('InterruptedError', `Interrupted: the run got ${signal} while the event loop was blocked here.`)
      : mustEnd
        ? here('InterruptedError', 'Interrupted: the run had to end while the event loop was blocked here.')
        : here('TimeoutError', describeBlock(owner, blockedFor))
    numbers[SLOTS.ending] = 1
    const fault = attributeFault(owner, error, owner?.stage.phase ?? 'crash', options.mask)
    guard.storage.run(undefined, () => options.stuck(fault, signal))
  }

  private isPastGrace(owner: Attempt | undefined, blockedFor: number): boolean {
    const grace = GRACE[this.options.role]
    if (!owner) return blockedFor > (this.numbers[SLOTS.limit] as number) + 2 * grace
    if (owner.ended) return blockedFor > owner.request.timeout + grace
    // A deadline that stands still, as for a held request, must not hide a block.
    return blockedFor >= grace && Math.max(owner.overrun, blockedFor - owner.stageTimeout) > grace
  }
}

/** The top frame is the probe's expression, above the blocked code. */
function withoutProbeFrame(error: Error): Error {
  return Object.assign(error, { stack: String(error.stack).replace(/\n +at <anonymous>:1:\d+/, '') })
}

function timedOut(attempt: Attempt): string {
  if (attempt.stageTimeout === Infinity) return `${attempt.title} was still running when the run had to end`
  if (attempt.ended) return `${attempt.title} had ended, but its code went on past the deadline`
  return `${attempt.title} timed out after ${formatDuration(attempt.stageTimeout)} ${attempt.describePosition()}`
}

function describeBlock(owner: Attempt | undefined, blockedFor: number): string {
  if (owner) return `${timedOut(owner)}: it blocks the event loop, as an endless loop does.`
  return `Code outside any test blocked the event loop for ${formatDuration(blockedFor)}, as an endless loop does.`
}
