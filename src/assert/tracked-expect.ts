/** Wraps Jest's `expect`, so that the running attempt knows of assertions that are not awaited or check nothing. */
import { runCheck } from '../globals/checks'
import { currentAttempt } from '../globals/current-attempt'
import { type AnyFunction, isThenable } from '../values/type-checks'
import { expectMatcher, warnOfDroppedArgument, warnOfPromise } from './expect-mistakes'

const MODIFIERS = new Set<PropertyKey>(['not', 'resolves', 'rejects'])

export function trackedExpect<Expect extends AnyFunction>(expect: Expect): Expect {
  return new Proxy(expect, {
    apply(target, self, args) {
      const expectation = Reflect.apply(target, self, args) as object
      return currentAttempt() ? tracked(expectation, args[0], '', expectMatcher()) : expectation
    },
  })
}

/** `modifiers` are those that led here, such as `.rejects.not`. */
function tracked(expectation: object, actual: unknown, modifiers: string, complete: (() => void) | undefined): object {
  return new Proxy(expectation, {
    get(target, key) {
      const member: unknown = Reflect.get(target, key)
      if (MODIFIERS.has(key) && member) return tracked(member, actual, `${modifiers}.${String(key)}`, complete)
      if (typeof member !== 'function' || typeof key !== 'string' || !Object.hasOwn(target, key)) return member
      return (...args: unknown[]) => {
        complete?.()
        const name = `expect(…)${modifiers}.${key}()`
        warnOfDroppedArgument(name, key, args)
        if (/resolves|rejects/.test(modifiers)) return runCheck(name, () => member(...args))
        const result: unknown = member(...args)
        if (isThenable(result)) return runCheck(name, () => result)
        warnOfPromise(name, key, actual, args)
        return result
      }
    },
  })
}
