/** The three strengths of equality. */
import { findDifference } from '../deep-equal'
import { describeValue } from '../describe-value'
import { equality, matcher, requireArgument } from '../matcher'
import { isMatcher, type Matcher } from '../mismatch'
import { isObjectLike } from '../object-kind'

/** The same value, by `Object.is`. */
export function equalTo(expected: unknown): Matcher {
  requireArgument(!isMatcher(expected), 'equalTo', 'a value, not a matcher', expected)
  return matcher(
    () => `${isObjectLike(expected) ? 'the very same object as ' : ''}${describeValue(expected)}`,
    (actual, refuse) => {
      if (Object.is(actual, expected)) return undefined
      const isCopy = isObjectLike(expected) && !findDifference(actual, expected, false)
      return refuse({ expected, reason: isCopy ? () => 'a copy, not the same object: use deepEqualTo' : undefined })
    },
  )
}

/** The same contents, at any depth. */
export function deepEqualTo(expected: unknown): Matcher {
  return equality(expected, false)
}

/** The same contents, prototypes, hidden keys and extra properties. */
export function exactlyEqualTo(expected: unknown): Matcher {
  return equality(expected, true)
}
