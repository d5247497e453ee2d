/** The options of `runTests`, as they are written and as the run reads them. */

import { unknownName } from '../../base/errors/usage-error'
import type { TestContext, Vars } from '../../base/model/test'
import type { Duration } from '../../base/values/duration'
import { checkProperties, timeoutOf } from '../../base/values/properties'
import { NO_RETRIES, type RetryOptions, readRetryPolicy } from '../../base/values/retry-policy'
import { describeType } from '../../base/values/type-checks'
import { type FixtureInput, readFixtures } from '../../core/attempt/fixtures/fixture'
import { findFixtureMistake } from '../../core/attempt/fixtures/graph'
import { parseFilter } from '../../core/plan/filter/filter'

type FixtureOption = ((input: FixtureInput, t: TestContext) => unknown) | NonNullable<unknown> | null | undefined

/** All but `setExitCode` and `write` mean what they mean in a config. */
export interface RunTestsOptions {
  filter?: string | undefined
  retries?: number | RetryOptions | undefined
  timeout?: Duration | undefined
  fixtures?: Record<string, FixtureOption> | undefined
  env?: string | undefined
  vars?: Vars | undefined
  strict?: boolean | undefined
  /** If the summary is not `ok`, the process exits with 1. */
  setExitCode?: boolean | undefined
  /** Gets the TAP report in pieces that end with a newline. If it returns a promise, the next piece waits for that. */
  write?: ((text: string) => unknown) | undefined
}

export type ResolvedOptions = ReturnType<typeof readOptions>

const KEYS = ['filter', 'retries', 'timeout', 'fixtures', 'env', 'vars', 'strict', 'setExitCode', 'write']

export function readOptions(options: RunTestsOptions) {
  expectKind('the options', options, 'an object')
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key))
  if (unknown) throw new TypeError(`runTests: ${unknownName('option', unknown, KEYS)}`)
  const { filter = '', retries, timeout, fixtures: declared = {}, env = 'default', vars = {} } = options
  const { strict = false, setExitCode = false, write = consoleWriter() } = options
  for (const [name, value] of Object.entries({ filter, env })) expectKind(name, value, 'a string')
  for (const [name, value] of Object.entries({ fixtures: declared, vars })) expectKind(name, value, 'an object')
  for (const [name, value] of Object.entries({ strict, setExitCode })) expectKind(name, value, 'a boolean')
  expectKind('write', write, 'a function')
  checkProperties({ timeout }, 'runTests')
  const fixtures = readFixtures(declared)
  const mistake = findFixtureMistake(fixtures, false)
  if (mistake) throw new TypeError(`runTests: fixtures: ${mistake}`)
  return {
    filter: parseFilter(filter),
    retries: readRetryPolicy(retries, NO_RETRIES, 'runTests: retries'),
    timeout: timeoutOf({ timeout }, 30_000),
    fixtures,
    env,
    vars,
    strict,
    setExitCode,
    write,
  }
}

function expectKind(name: string, value: unknown, kind: string): void {
  if (describeType(value) !== kind)
    throw new TypeError(`runTests: ${name}: expected ${kind}, but got ${describeType(value)}.`)
}

/** Holds on to `console.log`, since a test may replace it and not put it back. */
function consoleWriter(): (text: string) => unknown {
  const log = console.log.bind(console)
  return (text) => log(text.replace(/\n$/, ''))
}
