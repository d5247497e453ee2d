/** One worker as its parent sees it: the work that it owes, and what becomes of that work when it dies. */
import { OutputBuffer } from '../attempt/output-buffer'
import type { RunErrorRecord } from '../model/events'
import { runError } from '../model/hook-error'
import type { Mask } from '../model/mask'
import { realTime } from '../model/real-time'
import type { Blame } from './blame'
import { isDebugging } from './debugging'
import type { StreamName } from './terminal'
import type { WireEnding, WireJob, WireListener } from './wire'
import { describeExit, isFromOutside, type Owed, settleDeath } from './worker-death'
import type { News, Order, WorkerSetup } from './worker-messages'
import { type Exit, WorkerProcess } from './worker-process'

interface WorkerOwner {
  ready(secrets: Record<string, string>): void
  couldNotStart(error: RunErrorRecord, mayBeChance: boolean): void
  /** Its `state` may have changed. */
  changed(): void
  /** It takes no more work. */
  gone(): void
}

const START_PATIENCE = 120_000
/** A worker that does not answer an abort in this time is stuck. */
const ABORT_PATIENCE = 3000
/** For leftovers, `exit` listeners and coverage, once every teardown has run. */
const EXIT_PATIENCE = 30_000
/** How long past every deadline a frozen worker is left alone. */
const FROZEN_PATIENCE = 8000

export class Worker {
  private readonly process: WorkerProcess
  private readonly owed = new Map<string, Owed>()
  private readonly releases = new Map<number, () => void>()
  private readonly scopes = new Set<string>()
  private readonly exited: Promise<void>
  private stage: 'starting' | 'serving' | 'closed' = 'starting'
  private isClosing = false
  private isStalled = false
  private orders = 0
  private jobs = 0
  private longestTimeout = 0
  private startError: RunErrorRecord | undefined
  private culprit: { blame: Blame; signal: string } | undefined
  private abortReason: string | undefined
  private readonly timers = new Map<'start' | 'abort' | 'exit', () => void>()

  constructor(
    number: number,
    setup: WorkerSetup,
    private readonly mask: Mask,
    private readonly listener: WireListener,
    private readonly owner: WorkerOwner,
  ) {
    let markExited: () => void
    this.exited = new Promise((resolve) => {
      markExited = resolve
    })
    this.process = new WorkerProcess(number, {
      news: (news) => this.take(news),
      output: (stream, text) => listener.output(stream, text),
      silent: (time) => {
        const isFrozen = this.stage === 'serving' && time > this.longestTimeout + FROZEN_PATIENCE
        if (isFrozen && !isDebugging()) this.process.kill('it was frozen past the deadline')
      },
      exited: (exit) => {
        this.settle(exit)
        markExited()
      },
    })
    this.send({ type: 'start', setup })
    this.killUnless('start', START_PATIENCE, 'it had not loaded the config after 2 minutes')
  }

  get state(): 'idle' | 'busy' | 'stalled' {
    if (this.owed.size + this.releases.size === 0 && !this.isClosing) return 'idle'
    return this.isStalled ? 'stalled' : 'busy'
  }

  run(job: WireJob): Promise<WireEnding> {
    return new Promise((end) => {
      const timeout = job.timeout ?? Infinity
      this.longestTimeout = this.owed.size > 0 ? Math.max(this.longestTimeout, timeout) : timeout
      this.jobs++
      this.owed.set(job.id, { job, end, sentAt: realTime().now(), output: {} })
      this.send({ type: 'run', job })
    })
  }

  release(wanted: string[]): Promise<void> | undefined {
    const scopes = wanted.filter((key) => this.scopes.delete(key))
    if (scopes.length === 0) return undefined
    return new Promise((resolve) => {
      this.releases.set(this.orders, resolve)
      this.send({ type: 'release', serial: this.orders, scopes })
    })
  }

  abort(reason: string): void {
    this.abortReason ??= reason
    this.send({ type: 'abort', reason })
    this.killUnless('abort', ABORT_PATIENCE, 'it was blocked when the run was interrupted')
  }

  giveUp(): void {
    this.send({ type: 'giveUp' })
  }

  close(): Promise<void> {
    this.isClosing = true
    this.send({ type: 'close' })
    return this.exited
  }

  kill(): void {
    this.process.kill('the run was ended at once')
  }

  private send(order: Order): void {
    this.orders++
    this.process.send(order)
    this.setStalled(false)
  }

  private setStalled(isStalled: boolean): void {
    this.isStalled = isStalled
    this.process.holdRun(this.state !== 'idle')
    this.owner.changed()
  }

  private killUnless(awaited: 'start' | 'abort' | 'exit', patience: number, cause: string): void {
    const kill = (): unknown => (awaited !== 'abort' && isDebugging()) || this.process.kill(cause)
    this.timers.get(awaited)?.()
    this.timers.set(awaited, realTime().after(patience, kill))
  }

  private take(news: News): void {
    const { listener } = this
    switch (news.type) {
      case 'ended':
        this.end(news.id, news.ending)
        break
      case 'released':
        this.releases.get(news.serial)?.()
        this.releases.delete(news.serial)
        this.setStalled(false)
        break
      case 'output':
        if (news.id === undefined) listener.output(news.stream, news.text)
        else this.keepOutput(news.id, news.stream, news.text)
        break
      case 'ready':
        this.stage = 'serving'
        this.timers.get('start')?.()
        this.owner.ready(news.secrets)
        break
      case 'cannotStart':
        this.startError = news.error
        this.process.kill()
        break
      case 'aborted':
        this.timers.get('abort')?.()
        break
      case 'closed':
        this.stage = 'closed'
        this.killUnless('exit', EXIT_PATIENCE, 'it did not exit after its last teardown')
        break
      case 'stalled':
        this.setStalled(news.orders === this.orders)
        break
      case 'lateError':
        listener.lateError(news.id, news.attempt, news.error)
        break
      case 'runError':
        listener.runError(news.error)
        break
      case 'warning':
        listener.warning(news.message)
        break
      case 'dying':
        this.culprit = news
        break
      case 'stuck':
        this.culprit = { blame: news.blame, signal: 'SIGKILL' }
        this.process.kill('its event loop was blocked past the deadline')
        break
    }
  }

  private keepOutput(id: string, stream: StreamName, text: string): void {
    const output = this.owed.get(id)?.output ?? {}
    output[stream] ??= new OutputBuffer()
    output[stream].add(text)
  }

  private end(id: string, ending: WireEnding): void {
    if (ending.kind === 'ended') for (const key of ending.holds ?? []) this.scopes.add(key)
    this.owed.get(id)?.end(ending)
    this.owed.delete(id)
    this.setStalled(false)
  }

  private settle(exit: Exit): void {
    const { listener, owner, stage, abortReason } = this
    const blame = this.culprit?.signal === exit.signal ? this.culprit.blame : undefined
    const owed = [...this.owed.values()]
    for (const cancel of this.timers.values()) cancel()
    owner.gone()
    if (stage === 'starting') {
      const reason = `it ${describeExit(exit)}.`
      const error = this.startError ?? (blame?.on === 'run' ? blame.error : runError('WorkerError', reason))
      if (abortReason === undefined) owner.couldNotStart(error, !this.startError && !blame && isFromOutside(exit))
      for (const { end } of owed) end({ kind: 'lost', reason: 'its worker did not start', suspect: false })
    } else if (stage !== 'closed' || exit.code !== 0) {
      const wasTearingDown = this.releases.size > 0 || (this.isClosing && stage !== 'closed' && this.scopes.size > 0)
      const death = { exit, blame, owed, abortReason, wasTearingDown, isFirstJob: this.jobs === 1 }
      settleDeath(death, listener, this.mask)
    }
    for (const resolve of this.releases.values()) resolve()
    owner.changed()
  }
}
