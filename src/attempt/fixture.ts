/** Declares fixtures, and reads a config's declarations into one shape. */
import type { Ask } from '../model/definition'
import { unknownName } from '../model/suggest'
import type { SuiteValue, Vars } from '../model/test'
import type { TestContext } from '../model/test-context'
import { type AnyFunction, isClass, kindOf } from '../model/values'
import { asksOf, NO_ASKS } from './signature'

/** From the narrowest to the widest. */
export const SCOPES = ['test', 'class', 'file', 'thread', 'worker'] as const

export type Scope = (typeof SCOPES)[number]

/** What a fixture may destructure: `env`, `vars` and other fixtures. */
export interface FixtureInput {
  env: string
  vars: Vars
  [name: string]: SuiteValue
}

/** What a fixture's function yields, resolves to or returns. */
export type Yielded<Made> =
  Made extends AsyncGenerator<infer Value, unknown, never>
    ? Value
    : Made extends Generator<infer Value, unknown, never>
      ? Value
      : Awaited<Made>

export interface Fixture<Value = unknown> {
  readonly scope: Scope
  /** Carries the value's type. It is never set. */
  readonly value?: Value
}

export interface FixtureDefinition {
  scope: Scope
  asks: readonly Ask[]
  /** Missing for a plain value. */
  build?: (input: FixtureInput, t: TestContext) => unknown
  value?: unknown
  /** It changes the whole process, so a test that asks for it runs alone there. */
  needsProcess?: boolean
  /** Its set-up and its teardown each get at least this long, however short the test's timeout. */
  leastTimeout?: number | undefined
}

export type Fixtures = ReadonlyMap<string, FixtureDefinition>

const BUILD = Symbol.for('staf.fixture')

type Build<Input, Made> = (input: Input, t: TestContext) => Made

/** Declares a fixture: a function or a generator, async or not. What follows a generator's `yield` is its teardown. */
export function fixture<Made, Input = FixtureInput>(build: Build<Input, Made>): Fixture<Yielded<Made>>
export function fixture<Made, Input = FixtureInput>(
  options: { scope?: Scope },
  build: Build<Input, Made>,
): Fixture<Yielded<Made>>
export function fixture(first: { scope?: Scope } | AnyFunction, second?: AnyFunction): Fixture {
  const [options, build] = typeof first === 'function' ? [{}, first] : [first ?? {}, second]
  if (typeof build !== 'function') throw new TypeError(`fixture() takes a function, but got ${kindOf(build)}.`)
  const { scope = 'test', ...others } = options as { scope?: Scope }
  const [otherKey] = Object.keys(others)
  if (otherKey) throw new TypeError(`fixture(): ${unknownName('option', otherKey, ['scope'])}`)
  if (!SCOPES.includes(scope)) throw new TypeError(`fixture(): ${unknownName('scope', String(scope), SCOPES)}`)
  // Not a plain object, so that an environment replaces a fixture whole.
  return Object.assign(Object.create({ [BUILD]: build }), { scope })
}

/** For staf's own fixtures, whose cost the author of a test cannot know. */
export function withLeastTimeout<Value>(leastTimeout: number, declared: Fixture<Value>): Fixture<Value> {
  return Object.assign(declared, { leastTimeout })
}

export function readFixtures(declared: Record<string, unknown>): Map<string, FixtureDefinition> {
  return new Map(Object.entries(declared).map(([name, value]) => [name, readFixture(value)]))
}

function readFixture(value: unknown): FixtureDefinition {
  const declared = typeof value === 'object' && value !== null && BUILD in value
  const build = declared ? value[BUILD] : value
  if (typeof build !== 'function' || isClass(build)) return { scope: 'worker', asks: NO_ASKS, value }
  const { scope = 'test', leastTimeout } = (declared ? value : {}) as Partial<FixtureDefinition>
  return { scope, leastTimeout, asks: asksOf(build as AnyFunction), build: build as Build<FixtureInput, unknown> }
}
