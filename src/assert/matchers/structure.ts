/** Matchers for the properties of an object. */
import { isPlainObject } from '../../model/values'
import { Assumptions } from '../deep-equal'
import { describeValue, plural } from '../describe-value'
import { matcher, requireArgument, toSyncMatcher, type Verdict } from '../matcher'
import { CHECK, type Expectation, isMatcher, type Matcher, type Mismatch, type Step } from '../mismatch'
import { isMapLike, isObjectLike } from '../object-kind'

type Fields = Record<PropertyKey, unknown>

/** A part of the value, with the part of the pattern that it must fit. */
interface Place {
  actual: unknown
  expected: unknown
  from?: { place: Place; step: Step; isAbsent: boolean }
}

/** Objects and maps may have more keys than the pattern, at any depth. Arrays must have the same length. */
export function like(pattern: Expectation): Matcher {
  return matcher(
    () => `a value like ${describeValue(pattern)}`,
    (actual) => fitPattern({ actual, expected: pattern }),
  )
}

/** These keys are there; or, given an object, each of its keys has a value that matches in full. */
export function hasProperties(properties: Record<PropertyKey, Expectation> | readonly PropertyKey[]): Matcher {
  requireArgument(isObjectLike(properties), 'hasProperties', 'an object, or an array of keys', properties)
  const parts: [PropertyKey, Matcher][] = Array.isArray(properties)
    ? properties.map((key) => [key, present()])
    : keysOf(properties).map((key) => [key, toSyncMatcher((properties as Fields)[key])])
  return matcher(
    () => `an object with the properties ${describeValue(properties)}`,
    (actual, refuse) => {
      if (Object(actual) !== actual) return refuse()
      for (const [key, part] of parts) {
        const place = child({ actual, expected: properties }, key, part)
        const mismatch = fitLeaf(place)
        if (mismatch) return located(place, mismatch)
      }
      return undefined
    },
  )
}

/** There is a value at `path`, such as `'items[0].qty'` or `['items', 0, 'qty']`, and it matches. */
export function has(path: PropertyKey | readonly PropertyKey[], ...expected: [value?: Expectation]): Matcher {
  const keys = typeof path === 'string' ? parsePath(path) : [path].flat()
  const isKey = (key: unknown): boolean => ['string', 'number', 'symbol'].includes(typeof key)
  requireArgument(
    keys.length > 0 && keys.every(isKey),
    'has',
    "a path such as 'items[0].qty', or an array of keys",
    path,
  )
  const part = expected.length > 0 ? toSyncMatcher(expected[0]) : present()
  return matcher(
    () => `a value with ${expected.length > 0 ? `${part.describe()} at` : 'the path'} ${describeValue(path)}`,
    (actual, refuse) => {
      let place: Place = { actual, expected: part }
      for (const key of keys) {
        if (place.actual === null || place.actual === undefined) return located(place, refuse({ actual: place.actual }))
        place = child(place, key, part)
        if (place.from?.isAbsent) return located(place, refuse({ actual: undefined }))
      }
      const mismatch = part[CHECK](place.actual)
      return mismatch && located(place, mismatch)
    },
  )
}

/** Empty if the text is no path. */
function parsePath(path: string): PropertyKey[] {
  const parts = [...path.matchAll(/(?:^|(?<!^)\.)([^.[\]]+)|\[(\d+)\]|\[(["'])(.*?)\3\]/gy)]
  if (parts.map(([text]) => text).join('') !== path) return []
  return parts.map(([, name, index, , quoted]) => name ?? quoted ?? Number(index))
}

function fitPattern(root: Place): Verdict {
  const places = [root]
  const seen = new Assumptions()
  for (let place = places.pop(); place; place = places.pop()) {
    const { actual, expected } = place
    const isContainer = Array.isArray(expected) || isMapLike(expected) || isPlainObject(expected)
    const isLeaf = !isContainer || isMatcher(expected)
    const mismatch = isLeaf ? fitLeaf(place) : fitContainer(place)
    if (mismatch) return located(place, mismatch)
    if (isLeaf || seen.has({ actual, expected })) continue
    seen.add({ actual, expected })
    for (const next of childrenOf(place).reverse()) places.push(next)
  }
  return undefined
}

function fitLeaf({ actual, expected, from }: Place): Verdict {
  const part = toSyncMatcher(expected)
  // A missing key reads as undefined, which suits `optional` and `not`, but must not satisfy `anything`.
  if (from?.isAbsent && part.describe() === 'anything') return { path: [], expected: part, actual }
  return part[CHECK](actual)
}

function fitContainer({ actual, expected }: Place): Verdict {
  const refuse = (reason?: () => string): Mismatch => ({ path: [], expected: like(expected as object), actual, reason })
  if (isMapLike(expected)) return isMapLike(actual) ? undefined : refuse()
  if (!Array.isArray(expected)) return Object(actual) === actual ? undefined : refuse()
  if (!Array.isArray(actual)) return refuse()
  if (actual.length === expected.length) return undefined
  return refuse(() => `${plural(actual.length, 'item')} in place of ${expected.length}`)
}

function childrenOf(place: Place): Place[] {
  const { actual, expected } = place
  if (Array.isArray(expected)) return Array.from(expected, (item, index) => child(place, index, item))
  if (!isMapLike(expected)) return keysOf(expected as object).map((key) => child(place, key, (expected as Fields)[key]))
  const parent = actual as Map<unknown, unknown>
  return [...expected].map(([key, item]) => ({
    actual: parent.get(key),
    expected: item,
    from: { place, step: { parent, key, via: 'entry' }, isAbsent: !parent.has(key) },
  }))
}

/** Inherited properties and getters count, so a pattern fits a `Response` or an `Error`. */
function child(place: Place, key: PropertyKey, expected: unknown): Place {
  const parent: Fields = Object(place.actual)
  const actual = parent[key]
  return {
    actual,
    expected,
    from: { place, step: { parent, key }, isAbsent: actual === undefined && !(key in parent) },
  }
}

function located(place: Place, mismatch: Mismatch): Mismatch {
  const steps: Step[] = []
  for (let from = place.from; from; from = from.place.from) steps.push(from.step)
  const absent = place.from?.isAbsent ? 'actual' : mismatch.absent
  return { ...mismatch, absent, path: [...steps.reverse(), ...mismatch.path] }
}

function keysOf(value: object): PropertyKey[] {
  return Reflect.ownKeys(value).filter((key) => Object.prototype.propertyIsEnumerable.call(value, key))
}

function present(): Matcher {
  return matcher(
    () => 'anything',
    () => undefined,
  )
}
