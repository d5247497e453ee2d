/** What differs between runtimes: how to tell whose code is running, and how to listen for errors that nothing caught. */
import {
  type AsyncContext,
  type AttemptStorage,
  attemptStorageSlot,
  type CurrentAttempt,
} from '../../base/globals/current-attempt'

export interface Runtime {
  storage: AttemptStorage
  /** Removes the listeners that `enterRuntime` added. */
  leave(): void
  /** Makes the process exit with 1, unless it has a failing code already. A page has no exit code. */
  failProcess(): void
}

interface RuntimeListener {
  /** The attempt that is running. There is never more than one. */
  running(): CurrentAttempt | undefined
  uncaught(thrown: unknown, owner: CurrentAttempt | undefined): void
  /** The process is ending, and the run has not. */
  exiting(): void
}

type Process = Pick<NodeJS.Process, 'on' | 'off' | 'exitCode' | 'getBuiltinModule'>

export function enterRuntime(listener: RuntimeListener): Runtime {
  // Node, Bun and Deno have this function. A bundler's stand-in for `process` does not.
  const process = globalThis.process as Process | undefined
  return typeof process?.getBuiltinModule === 'function' ? enterProcess(process, listener) : enterPage(listener)
}

function enterProcess(process: Process, { running, uncaught, exiting }: RuntimeListener): Runtime {
  const slot = attemptStorageSlot()
  slot.storage ??= new (process.getBuiltinModule('async_hooks').AsyncLocalStorage)<AsyncContext | undefined>()
  const { storage } = slot
  const onUncaught = (thrown: unknown): void => {
    // Deno has left a timer's context by the time it reports the timer's error.
    const { attempt } = storage.getStore() ?? { attempt: 'Deno' in globalThis ? running() : undefined }
    uncaught(thrown, attempt)
  }
  const failProcess = (): void => {
    process.exitCode ||= 1
  }
  const exit = (): void => {
    failProcess()
    exiting()
  }
  const handlers = Object.entries({ uncaughtException: onUncaught, unhandledRejection: onUncaught, exit })
  for (const [event, handler] of handlers) process.on(event, handler)
  return {
    storage,
    failProcess,
    leave() {
      for (const [event, handler] of handlers) process.off(event, handler)
    },
  }
}

function enterPage({ running, uncaught }: RuntimeListener): Runtime {
  const slot = attemptStorageSlot()
  if (slot.storage) throw new Error('runTests is already running in this page. Await it before you call it again.')
  slot.storage = oneAtATime(running)
  const listening = new AbortController()
  const { signal } = listening
  const onUncaught = (thrown: unknown): void => uncaught(thrown, running())
  globalThis.addEventListener?.('error', ({ error, message }) => onUncaught(error ?? new Error(message)), { signal })
  globalThis.addEventListener?.('unhandledrejection', ({ reason }) => onUncaught(reason), { signal })
  return {
    storage: slot.storage,
    failProcess() {},
    leave() {
      listening.abort()
      delete slot.storage
    },
  }
}

/** Stands in for `AsyncLocalStorage`: after an await, code is taken to belong to the attempt that is running. */
function oneAtATime(running: RuntimeListener['running']): AttemptStorage {
  let entered: AsyncContext | undefined
  return {
    run(asyncContext, callback) {
      const outer = entered
      entered = asyncContext
      try {
        return callback()
      } finally {
        entered = outer
      }
    },
    getStore: () => entered ?? { attempt: running() },
  }
}
