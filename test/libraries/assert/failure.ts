// What the tests of staf/assert share. They judge with node:assert, never with the library itself.
import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import { AssertionError, assertThat, not } from 'staf/assert'

export function failureOf(body) {
  try {
    body()
  } catch (error) {
    if (error instanceof AssertionError) return error
    throw error
  }
  return assert.fail(`did not fail: ${body}`)
}

export async function rejectionOf(promise) {
  return promise.then(
    () => assert.fail('did not reject'),
    (error) => error,
  )
}

export const headlineOf = (body) => failureOf(body).message.split('\n')[0]

/** Each value of `good` fits and each of `bad` does not, and `not` says the opposite, or refuses a bad value. */
export function sorts(matcher, good, bad) {
  const fits = (value, expectation, mayRefuse = false) => {
    try {
      assertThat(value, expectation)
      return true
    } catch (error) {
      if (error instanceof AssertionError) return false
      if (mayRefuse && /^not\(\) cannot pass/.test(error.message)) return true
      throw error
    }
  }
  for (const [values, wanted] of [
    [good, true],
    [bad, false],
  ]) {
    for (const value of values) {
      const verdicts = [fits(value, matcher), !fits(value, not(matcher), !wanted)]
      assert.deepEqual(verdicts, [wanted, wanted], `${inspect(matcher)} on ${inspect(value)} must be ${wanted}`)
    }
  }
}
