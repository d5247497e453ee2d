/** Matchers made of other matchers. One that holds a waiting matcher waits too. */
import { explain } from '../explain'
import { type AnyMatcher, asyncMatcher, matcher, type Refuse, toMatcher, type Verdict } from '../matcher'
import { type AsyncMatcher, CHECK, type Expectation, type Matcher, type Mismatch } from '../mismatch'

/** Yields each part that it wants tried on the value, and is sent that part's verdict. */
type Logic = (actual: unknown, refuse: Refuse) => Generator<AnyMatcher, Verdict, Verdict>

type WaitingList = [AsyncMatcher, ...unknown[]] | [unknown, AsyncMatcher, ...unknown[]] | [...unknown[], AsyncMatcher]

export function not(expectation: AsyncMatcher): AsyncMatcher
export function not<T = unknown>(expectation: Expectation<NoInfer<T>>): Matcher<T>
export function not(expectation: unknown): AnyMatcher {
  const part = toMatcher(expectation)
  return combine(
    [part],
    () => `anything but ${part.describe()}`,
    function* (_, refuse) {
      return (yield part) ? undefined : refuse()
    },
  )
}

export function allOf(...expectations: WaitingList): AsyncMatcher
export function allOf<T = unknown>(...expectations: Expectation<NoInfer<T>>[]): Matcher<T>
export function allOf(...expectations: unknown[]): AnyMatcher {
  const parts = partsOf('allOf', expectations)
  return combine(
    parts,
    () => parts.map((part) => part.describe()).join(' and '),
    function* () {
      for (const part of parts) {
        const mismatch = yield part
        if (mismatch) return mismatch
      }
      return undefined
    },
  )
}

export function anyOf(...expectations: WaitingList): AsyncMatcher
export function anyOf<T = unknown>(...expectations: Expectation<NoInfer<T>>[]): Matcher<T>
export function anyOf(...expectations: unknown[]): AnyMatcher {
  const parts = partsOf('anyOf', expectations)
  return combine(
    parts,
    () => parts.map((part) => part.describe()).join(' or '),
    function* (_, refuse) {
      let deepest: Mismatch | undefined
      let secrecy: Partial<Mismatch> | undefined
      for (const part of parts) {
        const mismatch = yield part
        if (!mismatch) return undefined
        if (mismatch.isSecret) secrecy = { isSecret: true }
        if (mismatch.path.length > (deepest?.path.length ?? 0)) deepest = mismatch
      }
      const nearest = deepest
      return refuse({ ...secrecy, reason: nearest && (() => `nearest: ${explain(nearest)}`) })
    },
  )
}

/** Undefined, or a match. Null is a value like any other. */
export function optional(expectation: AsyncMatcher): AsyncMatcher
export function optional<T = unknown>(expectation: Expectation<NoInfer<NonNullable<T>>>): Matcher<T>
export function optional(expectation: unknown): AnyMatcher {
  const part = toMatcher(expectation)
  return combine(
    [part],
    () => `${part.describe()} or nothing`,
    function* (actual) {
      return actual === undefined ? undefined : yield part
    },
  )
}

function partsOf(name: string, expectations: unknown[]): AnyMatcher[] {
  if (expectations.length === 0) throw new TypeError(`${name}() needs at least one matcher.`)
  return expectations.map(toMatcher)
}

function combine(parts: AnyMatcher[], describe: () => string, logic: Logic): AnyMatcher {
  const check = (actual: unknown, refuse: Refuse): Verdict => {
    const run = logic(actual, refuse)
    let turn = run.next()
    while (!turn.done) turn = run.next((turn.value as Matcher)[CHECK](actual))
    return turn.value
  }
  const checkLater = async (actual: unknown, refuse: Refuse): Promise<Verdict> => {
    const run = logic(actual, refuse)
    let turn = run.next()
    while (!turn.done) turn = run.next(await turn.value[CHECK](actual))
    return turn.value
  }
  return parts.some((part) => part.isAsync)
    ? asyncMatcher(describe, checkLater, parts)
    : matcher(describe, check, parts)
}
