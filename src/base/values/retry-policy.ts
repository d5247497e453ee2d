/** What a retry policy is, as users write it and as the dispatcher reads it. */

import { unknownName } from '../errors/usage-error'
import type { Result } from '../model/test'
import { type Duration, toMilliseconds } from './duration'
import { showValue } from './to-json'
import { isPlainObject } from './type-checks'

export interface RetryOptions {
  /** Attempts after the first. */
  count?: number
  /** The wait before the first retry, or a function that gives it for a failed attempt. */
  delay?: Duration | ((result: Result) => Duration | undefined | Promise<Duration | undefined>)
  /** Multiplies the wait after each retry. */
  backoff?: number
  maxDelay?: Duration
  /** The share of the wait, 0 to 1, that is taken off at random. `true` is 0.5. */
  jitter?: number | boolean
  /** Retries only the failures for which this holds. */
  when?(result: Result): unknown
  /** Holds retries until every first attempt has ended, then runs them one at a time. */
  last?: boolean
}

export interface RetryPolicy {
  count: number
  delay: number | Exclude<RetryOptions['delay'], Duration | undefined>
  backoff: number
  maxDelay: number
  jitter: number
  when: ((result: Result) => unknown) | undefined
  last: boolean
}

export const NO_RETRIES: RetryPolicy = {
  count: 0,
  delay: 0,
  backoff: 1,
  maxDelay: Infinity,
  jitter: 0,
  when: undefined,
  last: false,
}

/** Reads a count or a policy. What it leaves out comes from `base`. */
export function readRetryPolicy(value: unknown, base: RetryPolicy, what: string): RetryPolicy {
  if (value === undefined) return base
  const given = isPlainObject(value) ? value : { count: value }
  const policy = { ...base }
  for (const [key, item] of Object.entries(given)) {
    if (item === undefined) continue
    const where = given === value ? `${what}.${key}` : what
    const expect = (holds: boolean, expected: string): unknown => {
      if (holds) return item
      throw new TypeError(`${where}: expected ${expected}, but got ${showValue(item)}.`)
    }
    Object.assign(policy, { [key]: readField(key, item, where, expect) })
  }
  return policy
}

function readField(
  key: string,
  item: unknown,
  where: string,
  expect: (holds: boolean, what: string) => unknown,
): unknown {
  const number = typeof item === 'number' ? item : Number.NaN
  switch (key) {
    case 'count':
      return expect(number === Infinity || (Number.isInteger(number) && number >= 0), 'a whole number, 0 or more')
    case 'delay':
    case 'maxDelay': {
      if (key === 'delay' && typeof item === 'function') return item
      const milliseconds = toMilliseconds(item, where)
      expect(key === 'maxDelay' || milliseconds < Infinity, 'a finite duration')
      return milliseconds
    }
    case 'backoff':
      return expect(number >= 1 && number < Infinity, 'a number, 1 or more')
    case 'jitter':
      return typeof item === 'boolean' ? Number(item) / 2 : expect(number >= 0 && number <= 1, 'a number from 0 to 1')
    case 'when':
      return expect(typeof item === 'function', 'a function')
    case 'last':
      return expect(typeof item === 'boolean', 'true or false')
    default:
      throw new TypeError(`${where}: ${unknownName('key', key, Object.keys(NO_RETRIES))}`)
  }
}
