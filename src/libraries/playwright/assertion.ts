/** Runs one assertion of Playwright's `expect` for the current attempt: as a step, counted, and with a readable error. */
import { stripVTControlCharacters } from 'node:util'
import { toError } from '../../base/errors/error-record'
import { firstUserFrame } from '../../base/errors/stack-frames'
import { unknownName } from '../../base/errors/usage-error'
import { prepareTries, runCheck } from '../../base/globals/checks'
import { attemptStorageSlot, currentAttempt } from '../../base/globals/current-attempt'
import { showValue } from '../../base/values/to-json'
import { type AnyFunction, fieldOf, isError, isThenable } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'
import { skipReasonOf } from '../../core/attempt/context'
import { captureCallSite } from '../assert/failure'
import { playwrightRules } from './attempt-settings'
import { hideCredentialHeaders } from './login-state'
import { beginAutomaticStep, withoutSteps } from './steps'

/** `expect(received).not`, before its matcher is called. */
export interface Assertion {
  received: unknown
  message: string | undefined
  isPoll: boolean
  isSoft: boolean
  modifiers: readonly ('not' | 'resolves' | 'rejects')[]
  /** Gives Playwright's matchers for a value. */
  start(received: unknown): Record<string, unknown>
}

/** `toPass` gives up this long before the test's deadline, so that it can report its last failure. */
const DEADLINE_MARGIN_MS = 250
const DIFF_HEADING = /^- Expected +- \d+$/m

const lastTries = new WeakMap<Error, Error>()
const formatted = new WeakSet<Error>()

/** `entry` is the function that the test called, whose caller is the first frame of an error. */
export function runAssertion(assertion: Assertion, matcher: string, args: unknown[], entry: AnyFunction): unknown {
  const current = attemptStorageSlot().storage?.getStore()
  const attempt = current?.attempt as Attempt | undefined
  const atCallSite = captureCallSite(entry)
  attempt?.checks.count()
  // Reading a stack costs more than an assertion on a plain value, of which a test may make thousands.
  const waits = assertion.isPoll || matcher === 'toPass' || hasMethod(assertion.received, 'getByRole')
  const site = waits ? firstUserFrame({ message: '', stack: atCallSite(new Error()).stack ?? '' }) : undefined
  const endStep = beginAutomaticStep(() => describeAssertion(assertion, matcher, args), site)
  const errorCount = attempt?.errors.length
  // A matcher with no baseline yet records its error, and throws nothing.
  const lacksBaseline = (): boolean => /S(nap|creen)shot$/.test(matcher) && attempt?.errors.length !== errorCount
  const pass = (): void => endStep?.(lacksBaseline() ? 'failed softly' : 'passed')
  const fail = (thrown: unknown): void => {
    if (skipReasonOf(thrown) !== undefined) {
      pass()
      throw thrown
    }
    const error = formatError(toError(thrown), assertion, matcher, atCallSite)
    // Inside a retried check, a soft assertion must throw to cause the next try.
    const goesOn = assertion.isSoft && attempt && !attempt.ended && !attempt.abortedBy && !current?.isPolling
    endStep?.(goesOn ? 'failed softly' : 'failed')
    if (!goesOn) throw error
    attempt.failSoftly(error)
  }
  try {
    const tries = assertion.isPoll || matcher === 'toPass' ? prepareTries() : undefined
    const result = tries
      ? withoutSteps(() => callRetried(assertion, matcher, args, tries.beginTry), tries.inTry)
      : withoutSteps(() => callMatcher(assertion, assertion.received, matcher, args))
    if (isThenable(result)) return runCheck(`${matcher}()`, () => result.then(pass, fail))
    return pass()
  } catch (thrown) {
    return fail(thrown)
  }
}

function callMatcher({ start, modifiers }: Assertion, received: unknown, matcher: string, args: unknown[]): unknown {
  let matchers = start(received)
  for (const modifier of modifiers) matchers = Object(matchers[modifier])
  const call = matchers[matcher]
  if (typeof call === 'function') return call.apply(matchers, args)
  throw new TypeError(`expect: ${unknownName('matcher', matcher, Object.keys(matchers)).replace(/ Known: .*/, '')}`)
}

/** Playwright stops trying when its own test ends. Here the attempt's signal and deadline do that. */
async function callRetried(
  assertion: Assertion,
  matcher: string,
  args: unknown[],
  beginTry: () => void,
): Promise<void> {
  const attempt = currentAttempt() as Attempt | undefined
  const { received: probe, isPoll, modifiers } = assertion
  if (typeof probe !== 'function') throw new TypeError(`${isPoll ? 'expect.poll' : 'toPass'} needs a function.`)
  let lastError: unknown
  let stop: { reason: unknown } | undefined
  const wasAborted = attempt?.abortedBy !== undefined
  const tryOnce = async (): Promise<unknown> => {
    beginTry()
    if (attempt && (attempt.ended || (attempt.abortedBy && !wasAborted))) stop ??= { reason: attempt.abortedBy }
    try {
      if (!stop) return await probe()
    } catch (error) {
      lastError = error
      if (skipReasonOf(error) === undefined) throw error
      stop = { reason: error }
    }
    // `poll` and `not.toPass` end on an error, and `toPass` on a success.
    if (isPoll || modifiers.includes('not')) throw stop.reason
  }
  const options =
    !isPoll && attempt ? [withDeadline({ ...playwrightRules.get(attempt)?.toPass, ...Object(args[0]) }, attempt)] : args
  try {
    await callMatcher(assertion, tryOnce, matcher, options)
  } catch (error) {
    // The line that failed in the last try says more than the line of `toPass`.
    if (!stop && !isPoll && isError(lastError) && isError(error)) lastTries.set(error, lastError)
    if (!stop) throw error
  }
  if (stop) throw stop.reason ?? new Error(`The test ended before its ${matcher} did.`)
}

function withDeadline(options: { timeout?: number }, attempt: Attempt): object {
  const left = -attempt.overrun - DEADLINE_MARGIN_MS
  if (!Number.isFinite(left) || attempt.platform.deadlinesDisabled()) return options
  return { ...options, timeout: Math.max(1, Math.floor(Math.min(options.timeout || Infinity, left))) }
}

/** Gives the error one diff, a first line that names its subject, and the user's frame first. */
function formatError(
  error: Error,
  { received }: Assertion,
  matcher: string,
  atCallSite: (error: Error) => Error,
): Error {
  const result = fieldOf(error, 'matcherResult')
  // What a polled function threw, or the reason for an abort, is left as it is.
  if (result === undefined || formatted.has(error)) return error
  formatted.add(error)
  const subject = describeSubject(received)
  const status = matcher === 'toBeOK' && subject ? `: ${subject}` : ''
  error.message = hideCredentialHeaders(stripVTControlCharacters(error.message))
    .replace(/^expect\(locator\)/m, (text) => (subject ? `expect(${subject})` : text))
    .replace(/^expect\(response\)\.\S+ failed/m, (text) => text + status)
    .trimEnd()
  // Playwright's message shows both sides, and knows of patterns, substrings and `not`. Reporters draw a diff only in
  // place of one that ends the message, and for the snapshot matchers, whose messages have none.
  const endsInDiff = DIFF_HEADING.test(error.message) && !/^Call log:/im.test(error.message)
  if (!endsInDiff && !/Snapshot$/.test(matcher)) Object.defineProperty(error, 'showDiff', { value: false })
  atCallSite(error)
  const lastTry = lastTries.get(error)?.stack?.match(/^\s+at .*/gm)?.[0]
  if (lastTry) error.stack = error.stack?.replace(`${error.message}\n`, (head) => `${head}${lastTry}\n`)
  return error
}

/** `expect(getByLabel('Total')).toHaveText("$9")` */
function describeAssertion(assertion: Assertion, matcher: string, args: unknown[]): string {
  const { received, message, isPoll, isSoft, modifiers } = assertion
  if (message) return message
  const [first] = args
  const isShort = ['string', 'number', 'boolean'].includes(typeof first) || first instanceof RegExp
  const argument = isShort ? showValue(first, 100) : args.length === 0 ? '' : '…'
  const subject = hasMethod(received, 'mainFrame') ? 'page' : (describeSubject(received) ?? '…')
  return `expect${isSoft ? '.soft' : ''}${isPoll ? '.poll' : ''}(${subject}).${[...modifiers, matcher].join('.')}(${argument})`
}

function describeSubject(received: unknown): string | undefined {
  if (hasMethod(received, 'waitFor') && hasMethod(received, 'getByRole')) return String(received)
  if (!hasMethod(received, 'headersArray') || !hasMethod(received, 'status')) return undefined
  const response = received as { status(): number; url(): string }
  return `${response.status()} from ${new URL(response.url()).pathname}`
}

export function hasMethod(value: unknown, method: string): boolean {
  return typeof fieldOf(value, method) === 'function'
}
