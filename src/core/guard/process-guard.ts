/** Catches a test's output, uncaught errors, `process.exit` and stalls, and attributes each to its attempt. */
import { AsyncLocalStorage } from 'node:async_hooks'
import { StringDecoder } from 'node:string_decoder'
import { plainError } from '../../base/errors/error-record'
import { type AsyncContext, type AttemptStorage, attemptStorageSlot } from '../../base/globals/current-attempt'
import { realTime } from '../../base/globals/real-time'
import { privateFunction } from '../../base/os/node-private-api'
import { processMask } from '../../base/values/mask'
import type { Attempt } from '../attempt/attempt'
import { OutputBuffer } from '../attempt/output-buffer'
import { catchUncaughtErrors, ExitCalled } from './process-events'
import { OutputRelay, RealTerminal, type StreamName } from './terminal'

export { ExitCalled }

export const NEVER_SETTLES = 'waits for a promise that can never settle: nothing is left that could resolve it'

/** What the guard reports. Each report goes to the newest subscriber that has its method. */
interface GuardListener {
  /** Output that belongs to no running test. Without a subscriber, it goes to the terminal. */
  output?(stream: StreamName, text: string): void
  /** A copy of a running test's output. */
  testOutput?(attempt: Attempt, stream: StreamName, text: string): void
  /** An uncaught error that belongs to no test. Errors wait for the first subscriber. */
  error?(thrown: unknown): void
  /** An attempt has started, ended or entered another stage. */
  progress?(running: ReadonlySet<Attempt>): void
  /** The event loop is empty. Returns whether it dealt with that; if not, the subscriber before it is asked. */
  stalled?(): boolean
}

export class ProcessGuard {
  readonly storage: AttemptStorage
  readonly terminal: RealTerminal
  /** Takes output that belongs to no running test, such as a worker's. */
  readonly output: OutputRelay
  private readonly masking = processMask()
  private readonly unattributedErrors: unknown[] = []
  private listener: Required<GuardListener> = {
    output: (stream, text) => this.terminal.writeTo(stream, text),
    testOutput() {},
    error: (thrown) => void this.unattributedErrors.push(thrown),
    progress() {},
    stalled: () => false,
  }
  private readonly stallHandlers = new Set<() => void>()
  private readonly undo: (() => void)[] = []
  private readonly realExit = process.exit.bind(process)
  /** Set once staf itself ends the process. */
  private exitCode: number | undefined

  constructor(readonly ownsProcess: boolean) {
    realTime()
    const slot = attemptStorageSlot()
    slot.storage ??= new AsyncLocalStorage<AsyncContext | undefined>()
    this.storage = slot.storage
    this.terminal = new RealTerminal(ownsProcess)
    this.output = new OutputRelay(this.terminal, (stream, text) => this.listener.output(stream, text))
    this.capture('stdout')
    this.capture('stderr')
    this.undo.push(catchUncaughtErrors((thrown) => this.attributeError(thrown)))
    this.listen('unhandledRejection', (thrown) => this.attributeError(thrown))
    this.listen('beforeExit', () => this.breakStall())
    this.keepListenersOf(['uncaughtExceptionMonitor', 'beforeExit'])
    this.patch(process, 'exit', (code?: unknown): never => {
      const error = new ExitCalled(code)
      // The test is broken even if it catches the error.
      this.owner()?.abortWith(error)
      throw error
    })
  }

  subscribe(added: GuardListener): void {
    const before = this.listener
    this.listener = { ...before, ...added, stalled: () => added.stalled?.() || before.stalled() }
    if (added.output) this.output.releaseStdout('stdout')
    if (added.error) for (const thrown of this.unattributedErrors.splice(0)) added.error(thrown)
  }

  reportProgress(running: ReadonlySet<Attempt>): void {
    // A fixture may set a secret's variable, and remove it again before the attempt's output is masked.
    this.masking.secrets?.refresh()
    this.listener.progress(running)
  }

  /** Rejects if the event loop empties while `pending` has not settled. */
  rejectOnStall<T>(pending: Promise<T>, what: string): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(plainError('Error', `${what} ${NEVER_SETTLES}.`))
      this.stallHandlers.add(giveUp)
      pending.then(resolve, reject).finally(() => this.stallHandlers.delete(giveUp))
    })
  }

  /** Waits for the event loop to empty, since work that tests left behind may still throw. False after `timeout`. */
  waitForIdle(timeout: number): Promise<boolean> {
    return new Promise((resolve) => {
      const end = (isIdle: boolean): void => {
        cancel()
        this.stallHandlers.delete(onIdle)
        resolve(isIdle)
      }
      const onIdle = (): void => end(true)
      const cancel = realTime().after(timeout, () => end(false), 'unref')
      this.stallHandlers.add(onIdle)
    })
  }

  /** Ends the process with this code, whatever a test's `exit` listener sets. */
  exit(code: number): never {
    this.exitCode = code
    this.output.flush()
    process.on('exit', () => {
      this.output.flush()
      process.exitCode = code
    })
    return this.realExit(code)
  }

  /** Some packages call the undocumented `process.reallyExit`, which ends the process with no event. The run then fails. */
  failOnDirectExit(): void {
    const reallyExit = privateFunction<(code: number) => never>(process, 'reallyExit').bind(process)
    this.patch(process, 'reallyExit', (code?: number) => {
      if (this.exitCode === undefined && !code)
        this.terminal.writeError('staf: process.reallyExit() ended the run early.\n')
      reallyExit(this.exitCode ?? (code || 1))
    })
  }

  restore(): void {
    this.output.flush()
    for (const undo of this.undo.splice(0).reverse()) undo()
  }

  /** The attempt that started the code which is running now. */
  owner(): Attempt | undefined {
    return this.storage.getStore()?.attempt as Attempt | undefined
  }

  /** Without its listeners for these events, staf would end with no report. */
  private keepListenersOf(events: string[]): void {
    const emitter: NodeJS.EventEmitter = process
    const own = events.map((event) => [event, emitter.listeners(event).at(-1) as () => void] as const)
    const { removeAllListeners } = emitter
    this.patch(process, 'removeAllListeners', (...args: [string?]) => {
      removeAllListeners.apply(emitter, args)
      for (const [event, listener] of own) if (emitter.listenerCount(event) === 0) emitter.on(event, listener)
      return process
    })
  }

  private attributeError(thrown: unknown): void {
    const attempt = this.owner()
    this.storage.run(undefined, () => (attempt ? attempt.abortWith(thrown, 'uncaught') : this.listener.error(thrown)))
  }

  private breakStall(): void {
    if (!this.listener.stalled()) {
      const newest = [...this.stallHandlers].at(-1)
      if (!newest) return
      this.stallHandlers.delete(newest)
      newest()
    }
    // Node ends the process unless the loop has something to do.
    void realTime().nextTurn()
  }

  private capture(name: StreamName): void {
    const decoders = new WeakMap<object, StringDecoder>()
    const decode = (owner: object, bytes: Uint8Array): string => {
      if (!decoders.has(owner)) decoders.set(owner, new StringDecoder('utf8'))
      return (decoders.get(owner) as StringDecoder).write(bytes as Buffer)
    }
    this.patch(process[name], 'write', (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      const attempt = this.owner()
      const text = typeof chunk === 'string' ? chunk : decode(attempt ?? this, chunk)
      if (attempt && !attempt.ended) {
        this.masking.secrets?.refresh()
        attempt.output[name] ??= new OutputBuffer()
        attempt.output[name].add(text)
      }
      // A teardown's test has been reported by now, so the terminal would not show its output otherwise.
      if (attempt?.purpose === 'test' && !attempt.ended) this.listener.testOutput(attempt, name, text)
      else this.output.write(name, text)
      const callback = rest.at(-1)
      if (typeof callback === 'function') void Promise.resolve().then(() => callback())
      return true
    })
  }

  private listen(event: string, listener: (value: unknown) => void): void {
    process.on(event, listener)
    this.undo.push(() => process.off(event, listener))
  }

  private patch(target: object, key: string, value: unknown): void {
    const original: unknown = Reflect.get(target, key)
    Reflect.set(target, key, value)
    this.undo.push(() => Reflect.set(target, key, original))
  }
}
