/** Checks that are tried again and again, on the real clock, for systems that settle late. */
import { attemptStorageSlot, currentAttempt } from '../model/current-attempt'
import { type Duration, formatDuration, toMilliseconds } from '../model/duration'
import { toError } from '../model/errors'
import { realTime } from '../model/real-time'
import { fieldOf, isError } from '../model/values'
import { clip, plural } from './describe-value'
import { AssertionError, callSite, countAssertion } from './failure'
import { requireArgument } from './matcher'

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

type Try = { held: true; value: unknown } | { held: false; error?: Error }

/** How long a try may take at least, so that the one made at the deadline has a chance. */
const LAST_TRY = 100

/** Tries `check` until it neither throws nor returns false, and gives its value. */
export async function eventually<T>(
  check: () => T,
  options: EventuallyOptions = {},
): Promise<Exclude<Awaited<T>, false>> {
  const place = callSite(eventually)
  const { time, interval, signal, elapsed } = begin('eventually', check, options, 'timeout', 5000)
  let last: Try | undefined
  for (let tries = 1; ; tries++) {
    const outcome = await within(Math.max(time - elapsed(), LAST_TRY), signal, tryOnce(check))
    if (outcome?.held) return outcome.value as Exclude<Awaited<T>, false>
    last = outcome ?? last
    if (!outcome || elapsed() >= time) {
      const count = `${plural(tries, 'try', 'tries')}${outcome ? '' : ', the last of which had not ended'}`
      throw place(lapse(`still failing after ${formatDuration(time)} and ${count}`, last))
    }
    await within(Math.min(interval, time - elapsed()), signal)
  }
}

/** Tries `check` from now to the end of `duration`, and fails as soon as it throws or returns false. */
export async function consistently<T>(
  check: () => T,
  options: ConsistentlyOptions = {},
): Promise<Exclude<Awaited<T>, false>> {
  const place = callSite(consistently)
  const { time, interval, signal, elapsed } = begin('consistently', check, options, 'duration', 1000)
  for (let tries = 1; ; tries++) {
    const isLast = elapsed() >= time
    const outcome = await within(Infinity, signal, tryOnce(check))
    if (!outcome?.held) {
      const when = `on try ${tries}, after ${formatDuration(elapsed())}`
      throw place(lapse(`had to hold for ${formatDuration(time)}, but failed ${when}`, outcome))
    }
    if (isLast) return outcome.value as Exclude<Awaited<T>, false>
    await within(Math.min(interval, time - elapsed()), signal)
  }
}

interface Polling {
  time: number
  interval: number
  signal: AbortSignal | undefined
  elapsed(): number
}

function begin(name: string, check: unknown, options: object, timeKey: string, defaultTime: number): Polling {
  requireArgument(typeof check === 'function', name, 'a function to call for each try', check)
  const isValid =
    Object(options) === options && Object.keys(options).every((key) => [timeKey, 'interval'].includes(key))
  requireArgument(isValid, name, `the options { ${timeKey}, interval }`, options)
  const time = toMilliseconds(fieldOf(options, timeKey) ?? defaultTime, `${name}() ${timeKey}`)
  const defaultInterval = Math.min(Math.max(time / 30, 100), 5000)
  const interval = toMilliseconds(fieldOf(options, 'interval') ?? defaultInterval, `${name}() interval`)
  countAssertion()
  const start = realTime().now()
  return { time, interval, signal: currentAttempt()?.context.signal, elapsed: () => realTime().now() - start }
}

async function tryOnce(check: () => unknown): Promise<Try> {
  try {
    const value = await uncounted(check)
    if (isError(value)) return { held: false, error: value }
    return value === false ? { held: false } : { held: true, value }
  } catch (thrown) {
    // `t.skip()` leaves the test by throwing.
    if (fieldOf(thrown, Symbol.for('staf.skip')) !== undefined) throw thrown
    return { held: false, error: toError(thrown) }
  }
}

/** The number of tries is chance, so the assertions in them must not count towards `t.plan`. */
function uncounted(check: () => unknown): unknown {
  const { storage } = attemptStorageSlot()
  const ownership = storage?.getStore()
  if (!storage || !ownership) return check()
  return storage.run(Object.assign(Object.create(ownership), { isPolling: true }), check)
}

/** Gives what `work` gives, or undefined once `limit` has passed. Rejects when the test is aborted. */
function within<T>(limit: number, signal: AbortSignal | undefined, work?: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const ending =
      <V>(settle: (value: V) => void) =>
      (value: V): void => {
        cancel()
        signal?.removeEventListener('abort', abort)
        settle(value)
      }
    const abort = (): void => ending(reject)(signal?.reason)
    const cancel = realTime().after(Math.max(0, Math.ceil(limit)), () => ending(resolve)(undefined))
    work?.then(ending(resolve), ending(reject))
    // A hook that runs after an abort still gets one try, but no pause and no second one.
    if (signal?.aborted && !work) abort()
    else signal?.addEventListener('abort', abort)
  })
}

function lapse(headline: string, last: Try | undefined): AssertionError {
  if (!last || last.held) return new AssertionError(headline)
  const { error } = last
  if (!error) return new AssertionError(`${headline}: the check returned false`)
  const name = error.name === 'AssertionError' ? '' : `${error.name}: `
  const path = error instanceof AssertionError ? error.path : ''
  const details = { expected: fieldOf(error, 'expected'), actual: fieldOf(error, 'actual'), path, showDiff: false }
  // The cause follows in each report, with its own diff and its own line.
  const summary = error instanceof AssertionError ? error.message.split('\n\n', 1)[0] : error.message
  const failure = new AssertionError(`${headline}: ${name}${clip(String(summary), 1000)}`, details)
  return Object.defineProperty(failure, 'cause', { value: error, writable: true, configurable: true })
}
