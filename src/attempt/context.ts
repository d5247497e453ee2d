/** Builds `t`, what a running test sees of its attempt. */
import type { StepRecord } from '../model/events'
import { realTime } from '../model/real-time'
import type { TestContext } from '../model/test-context'
import { fieldOf, kindOf } from '../model/values'
import type { Attempt } from './attempt'

const SKIP = Symbol.for('staf.skip')

/** The reason, if `thrown` is what `t.skip` throws to leave the test. */
export function skipReasonOf(thrown: unknown): string | undefined {
  const reason = fieldOf(thrown, SKIP)
  return typeof reason === 'string' ? reason : undefined
}

const running = new WeakSet<StepRecord>()

/** The innermost step that has not ended. */
export function openStep(steps: StepRecord[]): StepRecord | undefined {
  const step = steps.findLast((each) => running.has(each))
  return step && (openStep(step.steps) ?? step)
}

/** Its functions are bound, so that tests can destructure them. */
export function createContext(attempt: Attempt): TestContext {
  return {
    properties: attempt.properties,
    attempt: attempt.request.attempt,
    threadID: attempt.request.threadID,
    get signal() {
      return attempt.signal
    },
    step: (title, body) => runStep(attempt, title, body),
    attach(name, source, contentType) {
      if (!attempt.ended) attempt.attachments.push(attempt.platform.saveAttachment(String(name), source, contentType))
    },
    skip(reason = '') {
      if (!attempt.ended) attempt.skipReason ??= String(reason)
      throw Object.assign(new Error(`Skipped: ${reason}`), { [SKIP]: String(reason) })
    },
    onCleanup(cleanup) {
      if (typeof cleanup !== 'function')
        throw new TypeError(`t.onCleanup takes a function, but got ${kindOf(cleanup)}.`)
      // A body that outlived its deadline still gets its things cleaned up.
      if (attempt.ended) cleanup()
      else attempt.finalizers.push({ phase: 'cleanup', label: 'a cleanup', run: cleanup })
    },
    plan(count) {
      if (!Number.isInteger(count) || count < 0) throw new TypeError(`t.plan takes a whole number, but got ${count}.`)
      attempt.plannedAssertions = count
    },
  }
}

async function runStep<T>(attempt: Attempt, title: string, body: () => T | PromiseLike<T>): Promise<T> {
  if (typeof body !== 'function') throw new TypeError(`t.step takes a title and a function, but got ${kindOf(body)}.`)
  const { storage } = attempt.platform
  const startedAt = realTime().now()
  const step: StepRecord = { title: String(title), status: 'failed', duration: 0, steps: [] }
  ;(storage.getStore()?.step ?? attempt).steps.push(step)
  running.add(step)
  try {
    const value = await storage.run({ attempt, step, isPolling: storage.getStore()?.isPolling }, body)
    step.status = 'passed'
    return value
  } catch (thrown) {
    if (skipReasonOf(thrown) !== undefined) step.status = 'passed'
    throw thrown
  } finally {
    running.delete(step)
    step.duration = Math.round((realTime().now() - startedAt) * 100) / 100
  }
}
