/** The options of `runTests`, as they are written and as the run reads them. */
import { type FixtureInput, type Fixtures, readFixtures } from '../attempt/fixture'
import { findFixtureMistake } from '../attempt/fixture-graph'
import type { Duration } from '../model/duration'
import { checkProperties, timeoutOf } from '../model/properties'
import { NO_RETRIES, type RetryOptions, type RetryPolicy, readRetryPolicy } from '../model/retry-policy'
import { unknownName } from '../model/suggest'
import type { Vars } from '../model/test'
import type { TestContext } from '../model/test-context'
import { kindOf } from '../model/values'
import { type Filter, parseFilter } from '../plan/filter'

type FixtureOption = ((input: FixtureInput, t: TestContext) => unknown) | NonNullable<unknown> | null | undefined

/** All but `write` mean what they mean in a config. */
export interface RunTestsOptions {
  filter?: string | undefined
  retries?: number | RetryOptions | undefined
  timeout?: Duration | undefined
  fixtures?: Record<string, FixtureOption> | undefined
  env?: string | undefined
  vars?: Vars | undefined
  /** Gets the TAP report in pieces that end with a newline. If it returns a promise, the next piece waits for that. */
  write?: ((text: string) => unknown) | undefined
}

export interface Settings {
  filter: Filter
  retries: RetryPolicy
  timeout: number
  fixtures: Fixtures
  env: string
  vars: Vars
  write(text: string): unknown
}

const KEYS = ['filter', 'retries', 'timeout', 'fixtures', 'env', 'vars', 'write']

export function readOptions(options: RunTestsOptions): Settings {
  expectKind('the options', options, 'an object')
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key))
  if (unknown) throw new TypeError(`runTests: ${unknownName('option', unknown, KEYS)}`)
  const { filter = '', retries, timeout, fixtures: declared = {}, env = 'default', vars = {} } = options
  const { write = consoleWriter() } = options
  expectKind('filter', filter, 'a string')
  expectKind('fixtures', declared, 'an object')
  expectKind('env', env, 'a string')
  expectKind('vars', vars, 'an object')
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
    write,
  }
}

function expectKind(name: string, value: unknown, kind: string): void {
  if (kindOf(value) !== kind) throw new TypeError(`runTests: ${name}: expected ${kind}, but got ${kindOf(value)}.`)
}

/** Holds on to `console.log`, since a test may replace it and not put it back. */
function consoleWriter(): Settings['write'] {
  const log = console.log.bind(console)
  return (text) => log(text.replace(/\n$/, ''))
}
