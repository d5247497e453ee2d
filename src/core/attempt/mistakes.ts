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

const NOT_CALLED = 'returns a function, which staf does not call.'
const readResults = new WeakSet<object>()

/** If `afterEach` reads the function that `beforeEach` returned, staf assumes that it calls it. */
export function trackResultReads<Input extends { beforeEachResult: unknown }>(input: Input): Input {
  const { beforeEachResult: result } = input
  if (typeof result !== 'function') return input
  const get = (): unknown => readResults.add(result) && result
  return Object.defineProperty(input, 'beforeEachResult', { get })
}

/** Vitest calls a function that a hook returns. A mock that an arrow function happens to return is no cleanup. */
function isDroppedCleanup(returned: unknown): boolean {
  if (typeof returned !== 'function' || readResults.has(returned)) return false
  return Object.keys(returned).length === 0 && !('_isMockFunction' in returned)
}

export function warnOfReturnedCleanup(attempt: Attempt, returned: unknown, hook: string, suite?: Suite): void {
  if (!isDroppedCleanup(returned)) return
  const owner = suite?.span ? suite.name : 'this file'
  const message = `A ${hook} of ${owner} ${NOT_CALLED} Pass a cleanup to t.onCleanup.`
  warn(attempt, suite?.span?.[0] ?? 1, message)
}

/** The same for a hook of the config, or of the plugin with this name. */
export function warnOfReturnedTeardown(returned: unknown, hook: 'setup' | 'beforeEach', plugin?: string): void {
  if (!isDroppedCleanup(returned)) return
  const owner = plugin === undefined ? 'the config' : `the plugin "${plugin}"`
  const fix = hook === 'setup' ? 'Move it to teardown.' : 'Pass a cleanup to t.onCleanup.'
  strictWarning(`The ${hook} of ${owner} ${NOT_CALLED} ${fix}`)
}
