/** The global `expect`: that of `staf/expect`, with the matcher names that Jest 30 dropped and those that Vitest adds. */
import { createRequire } from 'node:module'
import { expect as plainExpect } from 'expect'
import { plainError } from '../../base/errors/error-record'
import { runCheck } from '../../base/globals/checks'
import { currentAttempt } from '../../base/globals/current-attempt'
import { showValue } from '../../base/values/to-json'
import { type AnyFunction, fieldOf, isError } from '../../base/values/type-checks'
import { trackedExpect } from '../../libraries/assert/tracked-expect'
import { currentFileState, followsVitest } from '../globals/file-state'
import { compareErrors, VITEST_MATCHERS } from '../vitest/matchers'
import { type WaitOptions, waitFor } from '../vitest/wait-for'

// The entry `staf/expect` adds its matchers to Jest's `expect`, so that both have the same.
createRequire(__filename)('./expect')

/** Lenient, since a suite that passes under Jest must pass here. */
const jestExpect = trackedExpect(plainExpect, true)

type Expectation = Record<string | symbol, unknown>

/** What was passed to `expect`, and the `not`, `resolves` and `rejects` that followed. */
interface ExpectCall {
  root: Expectation
  actual: unknown
  message: string
  modifiers: string[]
}

export const OLD_MATCHER_NAMES = {
  toBeCalled: 'toHaveBeenCalled',
  toBeCalledTimes: 'toHaveBeenCalledTimes',
  toBeCalledWith: 'toHaveBeenCalledWith',
  lastCalledWith: 'toHaveBeenLastCalledWith',
  nthCalledWith: 'toHaveBeenNthCalledWith',
  toReturn: 'toHaveReturned',
  toReturnTimes: 'toHaveReturnedTimes',
  toReturnWith: 'toHaveReturnedWith',
  lastReturnedWith: 'toHaveLastReturnedWith',
  nthReturnedWith: 'toHaveNthReturnedWith',
  toThrowError: 'toThrow',
} as const

/** Words that start a chain of Chai, on which Vitest's `expect` is built. */
const CHAI_WORD =
  /^(to|be|is|have|has|deep|eq|(equal|eql|include|contain|throw)s?|match(es)?|members|instance[Oo]f|lengthOf|property)$/

/** The project's own, since staf does not depend on it. */
export function projectChai(): Record<'expect' | 'assert', AnyFunction> | undefined {
  try {
    return createRequire(currentFileState().path || `${process.cwd()}/`)('chai')
  } catch (error) {
    if (fieldOf(error, 'code') === 'MODULE_NOT_FOUND') return undefined
    throw error
  }
}

function chaiChain({ actual, message, modifiers }: ExpectCall, word: string): unknown {
  const chai = projectChai()
  const problem = `expect(…).${word} is a Chai assertion`
  if (!chai) throw new TypeError(`${problem}. Install chai, or use a matcher such as toEqual.`)
  if (modifiers.some((each) => each !== 'not')) throw new TypeError(`${problem}. Await the promise first.`)
  const plain: Expectation = Reflect.apply(chai.expect, undefined, [actual, message])
  const assertion = (modifiers.length > 0 ? plain.not : plain) as Expectation
  const member = assertion[word]
  // Some words are both a method and a link of the chain.
  if (typeof member !== 'function') return member
  return new Proxy(member, { apply: (method, _this, args) => Reflect.apply(method, assertion, args) })
}

// `expect` has an asymmetric form of each matcher that a user has added.
jestExpect.extend(
  Object.fromEntries(Object.entries(VITEST_MATCHERS).filter(([name]) => !(name in jestExpect))) as never,
)

jestExpect.addEqualityTesters([compareErrors])

/** Vitest's `toThrow(error)` compares as `toEqual` does, which Jest's does for an asymmetric matcher. */
function comparingErrors(toThrow: AnyFunction): AnyFunction {
  return (...args) => {
    const [expected, ...further] = args
    if (!isError(expected)) return toThrow(...args)
    const matcher = {
      $$typeof: Symbol.for('jest.asymmetricMatcher'),
      asymmetricMatch: (thrown: unknown) => plainExpect.arrayContaining([thrown]).asymmetricMatch([expected]),
      toAsymmetricMatcher: () => showValue(expected),
    }
    return toThrow(matcher as never, ...further)
  }
}

/** Plugins and helpers read the test's name and file here. */
function getState(): ReturnType<typeof jestExpect.getState> {
  const definition = currentAttempt()?.definition
  const titles = definition && [...definition.className.split(' > '), definition.name].filter(Boolean)
  const currentTestName = titles?.join(followsVitest() ? ' > ' : ' ')
  return Object.assign(jestExpect.getState(), { currentTestName, testPath: currentFileState().path })
}

function expectValue(actual: unknown, message?: unknown): Expectation {
  const root = jestExpect(actual) as unknown as Expectation
  return withExtraNames(root, { root, actual, message: typeof message === 'string' ? message : '', modifiers: [] })
}

/** A matcher of the user's own comes before any of these names. */
function withExtraNames(expectation: Expectation, call: ExpectCall): Expectation {
  return new Proxy(expectation, {
    get(target, key) {
      if (typeof key !== 'string') return target[key]
      if (!(key in target) && CHAI_WORD.test(key)) {
        // Tells the attempt that this `expect` was used, and counts it as an assertion.
        Reflect.apply(call.root.toSatisfy as AnyFunction, undefined, [() => true])
        return chaiChain(call, key)
      }
      const name = key in target ? key : (fieldOf(OLD_MATCHER_NAMES, key) as string)
      const member = name === 'toThrow' && followsVitest() ? comparingErrors(target[name] as AnyFunction) : target[name]
      if (typeof member === 'function') return call.message ? withMessage(member as AnyFunction, call.message) : member
      return member && withExtraNames(member as Expectation, { ...call, modifiers: [...call.modifiers, key] })
    },
  })
}

/** Starts the matcher's error with the second argument of `expect`. */
function withMessage(matcher: AnyFunction, message: string): AnyFunction {
  return (...args) => {
    try {
      // A promise is returned as it is, since the attempt watches whether it is awaited.
      return matcher(...args)
    } catch (error) {
      if (!isError(error)) throw error
      const stack = error.stack?.replace(error.message, (text) => `${message}: ${text}`)
      throw Object.assign(error, { message: `${message}: ${error.message}`, stack })
    }
  }
}

function poll(read: () => unknown, options?: WaitOptions, isNot = false): object {
  const matcher =
    (name: PropertyKey) =>
    (...args: unknown[]) =>
      runCheck(`expect.poll(…).${String(name)}()`, () =>
        waitFor(async () => {
          const expectation = expectValue(await read())
          return Reflect.apply(Reflect.get((isNot ? expectation.not : expectation) as object, name), undefined, args)
        }, options),
      )
  return new Proxy({}, { get: (_target, key) => (key === 'not' ? poll(read, options, !isNot) : matcher(key)) })
}

function fail(message = 'This line should not have been reached.'): never {
  const error = plainError('AssertionError', message)
  Error.captureStackTrace(error, fail)
  throw error
}

/** `soft` fails its test at once, so the verdict is Vitest's. */
const VITEST_MEMBERS: Record<PropertyKey, unknown> = { soft: expectValue, poll, fail, unreachable: fail }

export const expect: typeof jestExpect = new Proxy(jestExpect, {
  apply: (_target, _this, [actual, message]) => expectValue(actual, message),
  get(target, key) {
    if (key === 'getState') return getState
    return key in target ? Reflect.get(target, key) : VITEST_MEMBERS[key]
  },
})
