/** Builds `t`, what a running test sees of its attempt. */

import { runCheck } from '../../base/globals/checks'
import type { AttemptStorage, CurrentAttempt } from '../../base/globals/current-attempt'
import { realTime } from '../../base/globals/real-time'
import { SKIP_REASON } from '../../base/globals/shared-state'
import type { AttachmentRecord, StepRecord } from '../../base/model/events'
import type { AttemptRequest } from '../../base/model/executor'
import type { AttachmentSource, TestContext } from '../../base/model/test'
import { truncateMiddle } from '../../base/values/plain-text'
import { describeType, fieldOf } from '../../base/values/type-checks'
import { addStep, stepOfAttachment } from './evidence'
import type { Finalizer } from './stage'

export interface ContextPlatform {
  storage: AttemptStorage
  /** Gives nothing if there is no place to save it. */
  saveAttachment(name: string, source: AttachmentSource, contentType: string | undefined): AttachmentRecord | undefined
}

/** Is told when a `t.step` begins, and returns the function to call when it ends. */
export type StepListener = (title: string) => () => void

/** The part of an attempt that `t` reads and changes. */
interface AttemptState extends CurrentAttempt, Pick<TestContext, 'properties' | 'signal'> {
  readonly request: AttemptRequest
  readonly platform: ContextPlatform
  readonly steps: StepRecord[]
  readonly stepListeners: ReadonlySet<StepListener> | undefined
  readonly attachments: AttachmentRecord[]
  readonly finalizers: Finalizer[]
  skipReason: string | undefined
}

/** The reason, if `thrown` is what `t.skip` throws to leave the test. */
export function skipReasonOf(thrown: unknown): string | undefined {
  const reason = fieldOf(thrown, SKIP_REASON)
  return typeof reason === 'string' ? reason : undefined
}

/** Of a step, and of an attachment's name and type. */
const MAX_TITLE_LENGTH = 1000

export const runningSteps = new WeakSet<StepRecord>()
const softFailures = new WeakSet<StepRecord>()

/** The innermost step that has not ended. */
export function openStep(steps: StepRecord[]): StepRecord | undefined {
  const step = steps.findLast((each) => runningSteps.has(each))
  return step && (openStep(step.steps) ?? step)
}

const OWNER = Symbol('attempt')

/** One getter serves all contexts. With one for each, V8 keeps every attempt in memory until a full collection. */
const SIGNAL: PropertyDescriptor = {
  enumerable: true,
  configurable: true,
  get(this: { [OWNER]: AttemptState }): AbortSignal {
    return this[OWNER].signal
  },
}

/** A view that stays current after it is destructured, and through which no test can remove an error. */
const ERRORS: PropertyDescriptor = {
  configurable: true,
  get(this: { [OWNER]: AttemptState }): readonly Error[] {
    return new Proxy(this[OWNER].errors, { defineProperty: () => false, deleteProperty: () => false })
  },
}

/** Its functions are bound, so that tests can destructure them. */
export function createContext(attempt: AttemptState): TestContext {
  const context: Omit<TestContext, 'signal' | 'errors' | 'disturb'> = {
    properties: attempt.properties,
    attempt: attempt.request.attempt,
    threadID: attempt.request.threadID,
    step: (title, body) => runCheck('t.step()', () => runStep(attempt, title, body), { attempt }),
    attach(name, source, contentType) {
      if (attempt.ended) return
      const type = contentType && truncateMiddle(contentType, MAX_TITLE_LENGTH)
      const saved = attempt.platform.saveAttachment(truncateMiddle(String(name), MAX_TITLE_LENGTH), source, type)
      if (!saved) return
      attempt.attachments.push(saved)
      const step = attempt.platform.storage.getStore()?.step
      if (step) stepOfAttachment.set(saved, step)
    },
    skip(given = '') {
      const reason = truncateMiddle(String(given))
      if (!attempt.ended) attempt.skipReason ??= reason
      throw Object.assign(new Error(`Skipped: ${reason}`), { [SKIP_REASON]: reason })
    },
    onCleanup(cleanup, options) {
      const finalizer = cleanupFinalizer('cleanup', cleanup, options)
      // A body that outlived its deadline registers too late, so its cleanup runs at once.
      if (attempt.ended) cleanup()
      else attempt.finalizers.push(finalizer)
    },
    plan(count) {
      if (!Number.isInteger(count) || count < 0) throw new TypeError(`t.plan takes a whole number, but got ${count}.`)
      attempt.plannedAssertions = count
    },
  }
  Object.defineProperty(context, OWNER, { value: attempt })
  Object.defineProperty(context, 'errors', ERRORS)
  return Object.defineProperty(context, 'signal', SIGNAL) as TestContext
}

/** Checks the arguments of `t.onCleanup`. */
export function cleanupFinalizer(phase: 'cleanup' | 'teardown', run: () => unknown, options: unknown = {}): Finalizer {
  if (typeof run !== 'function') throw new TypeError(`t.onCleanup takes a function, but got ${describeType(run)}.`)
  // `forEach(t.onCleanup)` passes an index.
  const given = typeof options === 'string' ? null : fieldOf(options, 'name')
  if (given !== undefined && typeof given !== 'string')
    throw new TypeError("t.onCleanup takes a cleanup's name as text, as in { name: 'user u-17' }.")
  const name = given && truncateMiddle(given, MAX_TITLE_LENGTH)
  return { phase, label: name ? `the cleanup "${name}"` : 'a cleanup', run, isCleanup: true, name }
}

async function runStep<T>(attempt: AttemptState, title: string, body: () => T | PromiseLike<T>): Promise<T> {
  if (typeof body !== 'function')
    throw new TypeError(`t.step takes a title and a function, but got ${describeType(body)}.`)
  const { storage } = attempt.platform
  const { step, end } = beginStep(attempt, String(title))
  const endListeners = attempt.stepListeners && Array.from(attempt.stepListeners, (listener) => listener(step.title))
  try {
    const value = await storage.run(Object.assign(Object.create(storage.getStore() ?? null), { attempt, step }), body)
    end(step.steps.some((inner) => softFailures.has(inner)) ? 'failed softly' : 'passed')
    return value
  } catch (thrown) {
    end(skipReasonOf(thrown) === undefined ? 'failed' : 'passed')
    throw thrown
  } finally {
    for (const endListener of endListeners ?? []) endListener()
  }
}

/** Adds a step inside the one that is running. A step that `failed softly` threw nothing, but fails the steps around it. */
export function beginStep(
  attempt: AttemptState,
  title: string,
): { step: StepRecord; end(outcome: 'passed' | 'failed' | 'failed softly'): void } {
  const startedAt = realTime().now()
  const shown = truncateMiddle(title, MAX_TITLE_LENGTH)
  const step: StepRecord = { title: shown, status: 'failed', at: Math.round(startedAt), duration: 0, steps: [] }
  const note = addStep(attempt.steps, attempt.platform.storage.getStore()?.step, step)
  runningSteps.add(step)
  return {
    step,
    end(outcome) {
      runningSteps.delete(step)
      if (outcome === 'failed softly') softFailures.add(step)
      step.status = outcome === 'passed' ? 'passed' : 'failed'
      if (note && outcome !== 'passed') note.status = 'failed'
      step.duration = Math.round((realTime().now() - startedAt) * 100) / 100
    },
  }
}
