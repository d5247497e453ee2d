/** Checks that poll on the real clock, for systems that take time to reach a state. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { isConnectionErrorOrTimeout, plainError, toError } from '../../base/errors/error-record'
import { prepareTries, runCheck } from '../../base/globals/checks'
import { attemptStorageSlot, currentAttempt } from '../../base/globals/current-attempt'
import { realTime } from '../../base/globals/real-time'
import { SKIP_REASON } from '../../base/globals/shared-state'
import { type Duration, formatDuration, toMilliseconds } from '../../base/values/duration'
import { plural, shorten } from '../../base/values/plain-text'
import { fieldOf, isError } from '../../base/values/type-checks'
import { requireArgument, requireAtMost, requireOptions } from './arguments'
import { AssertionError, captureCallSite } from './failure'
import { isGuard, isMatcher } from './mismatch'

export interface EventuallyOptions {
  /** 5 s unless given. */
  timeout?: Duration
  /** The pause between tries: a thirtieth of the time unless given, but from 100 ms to 5 s. */
  interval?: Duration
}

export interface ConsistentlyOptions {
  /** 1 s unless given. */
  duration?: Duration
  /** The pause between checks: a thirtieth of the time unless given, but from 100 ms to 5 s. */
  interval?: Duration
}

type Passed<T> = Exclude<Awaited<T>, false>

type TryResult = { passed: true; value: unknown } | { passed: false; error?: Error }

/** The least time that a try gets, so that the one made at the deadline can finish. */
const MIN_TRY_MS = 100

const RETURNED_MATCHER = 'The check returned a matcher, which has checked nothing. Use assertThat(value, matcher).'

/** Tries `check` until it neither throws nor returns false, and gives its value. */
export function eventually<T>(check: () => T, options: EventuallyOptions = {}): Promise<Passed<T>> {
  requireAtMost(2, 'eventually', arguments)
  const atCallSite = captureCallSite(eventually)
  return runPoll('eventually()', async () => {
    const { time, signal, elapsed, runTry, pause } = startPolling('eventually', check, options, 'timeout', 5000)
    let last: TryResult | undefined
    for (let tries = 1; ; tries++) {
      const outcome = await raceWithTimeout(Math.max(time - elapsed(), MIN_TRY_MS), signal, tryOnce(runTry))
      if (outcome?.passed) return outcome.value as Passed<T>
      last = outcome ?? last
      if (!outcome || elapsed() >= time) {
        const count = `${plural(tries, 'try', 'tries')}${outcome ? '' : ', the last of which had not ended'}`
        throw atCallSite(pollingError(`still failing after ${formatDuration(time)} and ${count}`, last))
      }
      await pause()
    }
  })
}

/** Tries `check` from now to the end of `duration`, and fails as soon as it throws or returns false. */
export function consistently<T>(check: () => T, options: ConsistentlyOptions = {}): Promise<Passed<T>> {
  requireAtMost(2, 'consistently', arguments)
  const atCallSite = captureCallSite(consistently)
  return runPoll('consistently()', async () => {
    const { time, signal, elapsed, runTry, pause } = startPolling('consistently', check, options, 'duration', 1000)
    for (let tries = 1; ; tries++) {
      const isLast = elapsed() >= time
      const outcome = await raceWithTimeout(Infinity, signal, tryOnce(runTry))
      if (!outcome?.passed) {
        const when = `on try ${tries}, after ${formatDuration(elapsed())}`
        throw atCallSite(pollingError(`had to hold for ${formatDuration(time)}, but failed ${when}`, outcome))
      }
      if (isLast) return outcome.value as Passed<T>
      await pause()
    }
  })
}

function runPoll<T>(name: string, poll: () => Promise<T>): Promise<T> {
  const log = currentAttempt()?.checks.count()
  return runCheck(name, () => {
    const result = poll()
    result.then(
      () => log?.(name, true),
      () => log?.(name, false),
    )
    return result
  })
}

function startPolling(name: string, check: () => unknown, options: object, timeKey: string, defaultTime: number) {
  requireArgument(typeof check === 'function', name, 'a function to call for each try', check)
  requireOptions(name, options, [timeKey, 'interval'])
  const time = toMilliseconds(fieldOf(options, timeKey) ?? defaultTime, `${name}() ${timeKey}`)
  const defaultInterval = Math.min(Math.max(time / 30, 100), 5000)
  const interval = toMilliseconds(fieldOf(options, 'interval') ?? defaultInterval, `${name}() interval`)
  const start = realTime().now()
  const signal = currentAttempt()?.context.signal
  const elapsed = (): number => realTime().now() - start
  const pause = (): Promise<unknown> => raceWithTimeout(Math.min(interval, time - elapsed()), signal)
  return { time, signal, elapsed, pause, runTry: asTry(check) }
}

async function tryOnce(runTry: () => unknown): Promise<TryResult> {
  try {
    const value = await runTry()
    if (isError(value)) return { passed: false, error: value }
    if (isMatcher(value) || isGuard(value)) return { passed: false, error: new TypeError(RETURNED_MATCHER) }
    return value === false ? { passed: false } : { passed: true, value }
  } catch (thrown) {
    // `t.skip()` leaves the test by throwing.
    if (fieldOf(thrown, SKIP_REASON) !== undefined) throw thrown
    return { passed: false, error: toError(thrown) }
  }
}

/** The number of tries varies, so the assertions in them must not count towards `t.plan`. */
function asTry(check: () => unknown): () => unknown {
  const { storage } = attemptStorageSlot()
  const context = storage?.getStore()
  if (!storage || !context) return check
  const { inTry, beginTry } = prepareTries()
  return () => {
    beginTry()
    return storage.run(Object.assign(Object.create(context), inTry), check)
  }
}

/** Resolves as `work` does, or to undefined once `limit` has passed. Rejects when the test is aborted. */
function raceWithTimeout<T>(limit: number, signal: AbortSignal | undefined, work?: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const stop = (): void => {
      cancel()
      signal?.removeEventListener('abort', abort)
    }
    const abort = (): void => {
      stop()
      reject(signal?.reason)
    }
    const cancel = realTime().after(Math.max(0, Math.ceil(limit)), () => resolve(void stop()))
    work?.finally(stop).then(resolve, reject)
    // A hook that runs after an abort still gets one try, but no pause and no second one.
    if (signal?.aborted && !work) abort()
    else signal?.addEventListener('abort', abort)
  })
}

function pollingError(headline: string, last: TryResult | undefined): Error {
  // No try has ended, so nothing was checked.
  if (!last || last.passed) return plainError('TimeoutError', headline)
  const { error } = last
  if (!error) return new AssertionError(`${headline}: the check returned false`)
  const name = error.name === 'AssertionError' ? '' : `${error.name}: `
  const path = error instanceof AssertionError ? error.path : ''
  const details = { expected: fieldOf(error, 'expected'), actual: fieldOf(error, 'actual'), path, showDiff: false }
  // Only the first paragraph: reports print the cause too, with its diff and its line.
  const summary = error instanceof AssertionError ? error.message.split('\n\n', 1)[0] : error.message
  const message = `${headline}: ${name}${shorten(String(summary), 1000)}`
  // With no answer, nothing was checked, so the test is broken and not failed.
  const failure = isConnectionErrorOrTimeout(error) ? new Error(message) : new AssertionError(message, details)
  return Object.defineProperty(failure, 'cause', { value: error, writable: true, configurable: true })
}
