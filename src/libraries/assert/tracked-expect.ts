/** Wraps Jest's `expect`, so that no assertion passes that is not awaited, or checks less than it was given. */
import { runCheck } from '../../base/globals/checks'
import { type AnyFunction, isThenable } from '../../base/values/type-checks'
import { callUnlessMistaken, droppedArgument, expectMatcher, promiseForValue } from './expect-mistakes'

const MODIFIERS = new Set<PropertyKey>(['not', 'resolves', 'rejects'])
const ASYMMETRIC = /^(any|arrayOf|(array|object|string)Containing|stringMatching)$/

/** What was passed to `expect`. */
interface Subject {
  actual: unknown
  /** Jest's own `expect`. */
  expect: object
  isLenient: boolean
  complete: (() => void) | undefined
}

/** With `isLenient`, a mistake that Jest lets pass gets a warning in place of a `TypeError`. */
export function trackedExpect<Expect extends AnyFunction>(expect: Expect, isLenient = false): Expect {
  return new Proxy(expect, {
    apply(target, self, args) {
      const expectation = Reflect.apply(target, self, args) as object
      return tracked(expectation, { actual: args[0], expect, isLenient, complete: expectMatcher() }, '')
    },
    get: (target, key) => asymmetricMember(target, key, 'expect', isLenient),
  })
}

/** `modifiers` are those that led here, such as `.rejects.not`. */
function tracked(expectation: object, subject: Subject, modifiers: string): object {
  return new Proxy(expectation, {
    get(target, key) {
      const member: unknown = Reflect.get(target, key)
      if (MODIFIERS.has(key) && member) return tracked(member, subject, `${modifiers}.${String(key)}`)
      if (typeof member !== 'function' || typeof key !== 'string' || !Object.hasOwn(target, key)) return member
      return (...args: unknown[]) => {
        subject.complete?.()
        const call = { name: `expect(…)${modifiers}.${key}()`, matcher: key, args }
        const awaits = /resolves|rejects/.test(modifiers)
        // `expect.extend` gives each matcher an asymmetric form. A suite's own may take more than the one that it replaces.
        const isOwn = key in subject.expect && !key.endsWith('Snapshot')
        const mistake = isOwn
          ? undefined
          : (droppedArgument(call) ?? (awaits ? undefined : promiseForValue(call, subject.actual)))
        const run = (): unknown => callUnlessMistaken(mistake, () => member(...args), subject.isLenient)
        if (awaits) return runCheck(call.name, run as () => PromiseLike<unknown>)
        const result = run()
        return isThenable(result) ? runCheck(call.name, () => result) : result
      }
    },
  })
}

/** A member of `expect` or of `expect.not`, such as `stringContaining`. */
function asymmetricMember(holder: object, key: PropertyKey, path: string, isLenient: boolean): unknown {
  const member = Reflect.get(holder, key)
  if (key === 'not')
    return new Proxy(member, { get: (target, inner) => asymmetricMember(target, inner, `${path}.not`, isLenient) })
  if (typeof key !== 'string' || !ASYMMETRIC.test(key) || typeof member !== 'function') return member
  return (...args: unknown[]) =>
    callUnlessMistaken(
      droppedArgument({ name: `${path}.${key}()`, matcher: key, args }),
      () => member(...args),
      isLenient,
    )
}
