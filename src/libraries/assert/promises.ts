/** Keeps a promise from passing in place of its value, when an `await` was forgotten. */
import { fieldOf } from '../../base/values/type-checks'
import { GUARD_NAME, type Guard, type Mismatch } from './mismatch'

const AWAIT_IT = 'Put "await" before it, or use resolves(…)'

export function isPromiseLike(value: unknown): value is PromiseLike<unknown> {
  return Object(value) === value && typeof fieldOf(value, 'then') === 'function'
}

export function promiseMistake(describe: () => string): Partial<Mismatch> {
  return { isUndecided: true, mistake: () => `Expected ${describe()}, but was given a promise. ${AWAIT_IT}.` }
}

/** For a check of the type, which a promise may rightly fail. */
export function undecidedIfPromise(...values: unknown[]): Partial<Mismatch> | undefined {
  return values.some(isPromiseLike) ? { isUndecided: true, reason: () => 'is an "await" missing?' } : undefined
}

/** Undefined if the guard passes the value. Otherwise, what there is to add to the mismatch. */
export function runGuard(guard: Guard<unknown>, actual: unknown): Partial<Mismatch> | undefined {
  if (!guard(actual)) return { isSecret: true, ...undecidedIfPromise(actual) }
  // `isObject` and `isDefined` pass any promise, which says nothing about its value.
  return isPromiseLike(actual) && /^(an object|a defined value)$/.test(guard[GUARD_NAME])
    ? promiseMistake(() => guard[GUARD_NAME])
    : undefined
}
