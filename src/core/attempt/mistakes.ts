/** Warnings about mistakes in a test that show only when it runs. */
import { strictWarning } from '../../base/globals/strict-warnings'
import type { Suite } from '../../base/model/definition'
import { oneLine } from '../../base/values/plain-text'
import type { Attempt } from './attempt'

function warn({ definition: { file } }: Attempt, line: number, message: string): void {
  strictWarning(`${file && `${file}:${line}: `}${message}`, file)
}

/** `@failing` accepts any error, so a typo in the test would pass for the known bug. */
export function warnOfNonAssertionFailure(attempt: Attempt, { name, message }: Error): void {
  const problem = `is expected to fail, but what it threw is not an assertion error: ${oneLine(`${name}: ${message}`).replace(/\.$/, '')}.`
  const fix = 'Fix the test, or make an assertion of that error.'
  warn(attempt, attempt.definition.line, `${attempt.title} ${problem} ${fix}`)
}

const readResults = new WeakSet<object>()

/** If `afterEach` reads the function that `beforeEach` returned, staf assumes that it calls it. */
export function trackResultReads<Input extends { beforeEachResult: unknown }>(input: Input): Input {
  const { beforeEachResult: result } = input
  if (typeof result !== 'function') return input
  const get = (): unknown => readResults.add(result) && result
  return Object.defineProperty(input, 'beforeEachResult', { get })
}

/** Vitest calls a function that a hook returns. A mock that an arrow function happens to return is no cleanup. */
export function warnOfReturnedCleanup(
  attempt: Attempt,
  returned: object,
  hook: string,
  suite: Suite | undefined,
): void {
  if (readResults.has(returned) || Object.keys(returned).length > 0 || '_isMockFunction' in returned) return
  const owner = suite?.span ? suite.name : 'this file'
  warn(
    attempt,
    suite?.span?.[0] ?? 1,
    `A ${hook} of ${owner} returns a function, which staf does not call. Pass a cleanup to t.onCleanup.`,
  )
}
