/** The three strengths of equality. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { requireArgument, requireAtMost } from '../arguments'
import { findDifference } from '../deep-equal'
import { describeValue } from '../describe-value'
import { equality, matcher, withPattern } from '../matcher'
import { isMatcher, type Matcher } from '../mismatch'
import { isObjectLike } from '../object-kind'
import { isPromiseLike, undecidedIfPromise } from '../promises'

/** The same value, by `Object.is`. */
export function equalTo(expected: unknown): Matcher {
  requireAtMost(1, 'equalTo', arguments)
  requireArgument(!isMatcher(expected), 'equalTo', 'a value, not a matcher', expected)
  const made = matcher(
    () => `${isObjectLike(expected) ? 'the very same object as ' : ''}${describeValue(expected)}`,
    (actual, fail) => {
      if (Object.is(actual, expected)) return undefined
      if (isPromiseLike(actual) !== isPromiseLike(expected))
        return fail({ expected, ...undecidedIfPromise(actual, expected) })
      const isCopy = isObjectLike(expected) && !findDifference(actual, expected, false)
      return fail({ expected, reason: isCopy ? () => 'a copy, not the same object: use deepEqualTo' : undefined })
    },
  )
  return Object(expected) === expected ? made : withPattern(expected, made)
}

/** The same contents, at any depth. */
export function deepEqualTo(expected: unknown): Matcher {
  requireAtMost(1, 'deepEqualTo', arguments)
  return equality(expected, false)
}

/** The same contents, prototypes, hidden keys and extra properties. */
export function exactlyEqualTo(expected: unknown): Matcher {
  requireAtMost(1, 'exactlyEqualTo', arguments)
  return equality(expected, true)
}
