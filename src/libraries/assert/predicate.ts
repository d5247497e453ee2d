/** Runs a user's function as a check: a predicate, which returns a truthy value, or a function that asserts. */
import { isAssertionError } from '../../base/errors/error-record'
import { isClass, isError, isThenable } from '../../base/values/type-checks'
import { truncate } from './describe-value'
import { isMatcher, type Mismatch, type Predicate } from './mismatch'

/** A call such as `assert.equal(` or `(0, import_strict.ok)(`, which is how esbuild writes an imported one. */
const ASSERTION_CALL =
  /(?<![\w$.])((?:import_\w+\.)?(?:assert(?:\.\w+)*|(?:assert|expect)[A-Z]\w*|expect|that)|import_(?:\w*assert|strict)\d*(?:\.(?!is[A-Z])\w+)+|ok|equal|strictEqual|deepEqual|deepStrictEqual)\)?\(/g
const STRING_OR_COMMENT = /(["'`])(?:\\.|(?!\1)[^\\])*\1|\/\*.*?\*\/|\/\/[^\n]*/gs

/** `String`, `Date` and their like can be called, and would pass nearly any value as a predicate. */
export function isConstructor(value: unknown): value is abstract new (...args: never[]) => unknown {
  if (typeof value !== 'function' || !value.prototype) return false
  const isNative = /\{\s*\[native code\]\s*\}\s*$/.test(Function.prototype.toString.call(value))
  return isNative || isClass(value) || value === Date || value.prototype instanceof Error
}

export function predicateLabel(predicate: Predicate<unknown>): string {
  const { name } = predicate
  // An arrow function in an object literal is named after its key, which says nothing about what it tests.
  if (name && (predicate.prototype || /^(is|has)[A-Z]/.test(name))) return name
  return truncate(String(predicate).replace(/\s+/g, ' '), 100)
}

/** Undefined if `actual` satisfies the function. Otherwise, what there is to add to the mismatch. */
export function runPredicate(predicate: Predicate<unknown>, actual: unknown): Partial<Mismatch> | undefined {
  let answer: unknown
  try {
    answer = predicate(actual)
  } catch (thrown) {
    if (!isError(thrown) || !isAssertionError(thrown)) throw thrown
    return { cause: thrown, reason: () => truncate(thrown.message.replace(/\s+/g, ' ').trim(), 200) }
  }
  if (answer === undefined) return readUndefined(predicate)
  if (isMatcher(answer) || typeof answer === 'function') {
    const { name } = predicate
    throw new TypeError(`${name || predicateLabel(predicate)} makes a matcher, so it must be called: ${name}(…).`)
  }
  if (isError(answer)) return { cause: answer, reason: () => 'it returned an error' }
  if (!isThenable(answer)) return answer ? undefined : {}
  answer.then(undefined, () => {})
  const fix = 'Await the value first, or use eventually()'
  throw new TypeError(`The predicate ${predicateLabel(predicate)} returned a promise. ${fix}.`)
}

/** Only its source tells `(order) => order.paidAt`, which said no, from a function whose assertions all held. */
function readUndefined(predicate: Predicate<unknown>): Partial<Mismatch> | undefined {
  const source = String(predicate).replace(STRING_OR_COMMENT, '').trim()
  const parameters: string[] = /^.*?(?:=>|\))/s.exec(source)?.[0].match(/[\w$]+/g) ?? []
  const [call] = [...source.matchAll(ASSERTION_CALL)].filter(([, callee]) => !parameters.includes(callee as string))
  const isWholeBody = call && /^[^=]*=>\s*(?:\(0, ?)?$/.test(source.slice(0, call.index))
  if (isWholeBody && !/&&|\|\||\?(?!\.)/.test(source)) return undefined
  const asserts =
    call !== undefined || /\.should\.|\bthrow\s/.test(source) || /^(assert([A-Z]|$)|ok$)/.test(predicate.name)
  const isBlock = /^[^=]*(?:=>|\))\s*\{/.test(source) && source.endsWith('}') && !source.includes('[native code]')
  if (!isBlock || /\breturn\b(?!\s*[;}])/.test(source)) return asserts ? { isUndecided: true } : {}
  if (asserts) return undefined
  const fix = 'Return true or false, or call assert or expect in the function itself'
  throw new TypeError(`The predicate ${predicateLabel(predicate)} returned nothing. ${fix}.`)
}
