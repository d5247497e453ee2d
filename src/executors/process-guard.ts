/** Takes over what a test could use to end, stall or confuse its process, and traces each such act to its attempt. */
import { AsyncLocalStorage } from 'node:async_hooks'
import { StringDecoder } from 'node:string_decoder'
import type { Attempt } from '../attempt/attempt'
import { OutputBuffer } from '../attempt/output-buffer'
import { type AttemptStorage, attemptStorageSlot, type Ownership } from '../model/current-attempt'
import { plainError } from '../model/errors'
import { realTime } from '../model/real-time'
import { RealTerminal, type StreamName } from './terminal'

/** Thrown in place of ending the process. */
export class ExitCalled extends Error {
  override name = 'ExitError'
  readonly #code: number

  constructor(code: unknown) {
    super(`process.exit(${code ?? ''}) was called. staf does not let it end the run.`)
    this.#code = Number(code ?? process.exitCode ?? 0)
  }

  get exitCode(): number {
    return this.#code
  }
}

export const NEVER_SETTLES = 'waits for a promise that can never settle: nothing is left that could resolve it'

export class ProcessGuard {
  readonly storage: AttemptStorage
  readonly terminal: RealTerminal
  /** Gets output that belongs to no running test. */
  onOutput = (stream: StreamName, text: string): void => this.terminal.writeTo(stream, text)
  /** Also gets the output of running tests. */
  onCaptured: ((attempt: Attempt, stream: StreamName, text: string) => void) | undefined
  /** An attempt has started, ended or entered another stage. */
  onProgress: ((running: ReadonlySet<Attempt>) => void) | undefined
  /** Gets errors that belong to no test. Until it is set, they wait in `strays`. */
  onError = (thrown: unknown): void => void this.strays.push(thrown)
  readonly strays: unknown[] = []
  /** Asked first when the event loop has run dry. Returns true if it ended a wait. */
  onStall: (() => boolean) | undefined
  private readonly stalls = new Set<() => void>()
  private readonly undo: (() => void)[] = []
  private readonly realExit = process.exit.bind(process)

  constructor(readonly ownsProcess: boolean) {
    realTime()
    const slot = attemptStorageSlot()
    slot.storage ??= new AsyncLocalStorage<Ownership | undefined>()
    this.storage = slot.storage
    this.terminal = new RealTerminal(ownsProcess)
    this.capture('stdout')
    this.capture('stderr')
    this.listen('uncaughtException', (thrown) => this.blame(thrown))
    this.listen('unhandledRejection', (thrown) => this.blame(thrown))
    this.listen('beforeExit', () => this.breakStall())
    this.patch(process, 'exit', (code?: unknown): never => {
      const error = new ExitCalled(code)
      // The test is broken even if it catches the error.
      this.owner()?.breakWith(error)
      throw error
    })
  }

  /** Rejects if the event loop runs dry while `pending` has not settled. */
  guard<T>(pending: Promise<T>, what: string): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(plainError('Error', `${what} ${NEVER_SETTLES}.`))
      this.stalls.add(giveUp)
      pending.then(resolve, reject).finally(() => this.stalls.delete(giveUp))
    })
  }

  /** Lets work that tests left behind finish, since it may yet fail. False if some outlasts `patience`. */
  linger(patience: number): Promise<boolean> {
    return new Promise((resolve) => {
      const end = (isQuiet: boolean): void => {
        cancel()
        this.stalls.delete(onQuiet)
        resolve(isQuiet)
      }
      const onQuiet = (): void => end(true)
      const cancel = realTime().after(patience, () => end(false), 'in the background')
      this.stalls.add(onQuiet)
    })
  }

  /** Ends the process with this code, whatever a test's `exit` listener sets. */
  exit(code: number): never {
    process.on('exit', () => {
      process.exitCode = code
    })
    return this.realExit(code)
  }

  restore(): void {
    for (const undo of this.undo.splice(0).reverse()) undo()
  }

  /** The attempt that started the code which is running now. */
  owner(): Attempt | undefined {
    return this.storage.getStore()?.attempt as Attempt | undefined
  }

  private blame(thrown: unknown): void {
    const attempt = this.owner()
    this.storage.run(undefined, () => (attempt ? attempt.breakWith(thrown, 'uncaught') : this.onError(thrown)))
  }

  private breakStall(): void {
    if (!this.onStall?.()) {
      const newest = [...this.stalls].at(-1)
      if (!newest) return
      this.stalls.delete(newest)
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
      if (attempt && !attempt.ended && attempt.purpose === 'test') {
        attempt.output[name] ??= new OutputBuffer()
        attempt.output[name].add(text)
        this.onCaptured?.(attempt, name, text)
      } else this.onOutput(name, text)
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
