/** A config as users write it, and the types that carry its fixtures to tests. */
import type { Done } from '../src/attempt/callback'
import type { Fixture, FixtureInput, Yielded } from '../src/attempt/fixture'
import type { AttemptHooks } from '../src/attempt/lifecycle'
// biome-ignore lint/style/noRestrictedImports: only the type of a built-in fixture
import type { Clock } from '../src/mock/clock'
// biome-ignore lint/style/noRestrictedImports: only the type of a built-in fixture
import type { Mocker } from '../src/mock/mocker'
import type { CoverageOptions } from '../src/model/coverage-options'
import type { Duration } from '../src/model/duration'
import type { Reporter, ReporterName } from '../src/model/reporter'
import type { RetryOptions } from '../src/model/retry-policy'
import type { QueueHooks, Result, Run, Stat, SuiteValue, Test, Vars } from '../src/model/test'
import type { TestContext, TestProperties } from '../src/model/test-context'
import type { AnyClass } from '../src/model/values'
import type { ServiceOptions } from '../src/supervise/options'

export type Order = 'declared' | 'failed-first' | 'slowest-first'

export type ReporterOption = ReporterName | readonly [ReporterName, { file?: string }?] | Reporter

/** The hooks that run once for the whole run. */
export interface RunHooks {
  /** Returns the tests to run, in order. */
  schedule?(tests: Test[], run: Run): Test[] | Promise<Test[]>
  /** Returns the exit code. */
  exit?(results: Map<TestProperties, Result>, stat: Stat): unknown
  setup?(run: Run): unknown
  teardown?(run: Run): unknown
}

export interface HealthOptions {
  /** The environment is down while this returns false or throws. */
  check(run: Run): unknown
  interval?: Duration
  timeout?: Duration
}

type FixtureOption =
  | ((input: FixtureInput, t: TestContext) => unknown)
  | Fixture
  | object
  | string
  | number
  | bigint
  | boolean
  | symbol
  | null
  | undefined

/** Every key that an environment can set too. */
export interface Settings extends RunHooks, QueueHooks, AttemptHooks<SuiteValue> {
  testPath?: string | readonly string[]
  /** Globs of files that are not loaded. */
  ignore?: string | readonly string[]
  threadCount?: number
  workers?: number | 'auto'
  timeout?: Duration
  /** `budget` caps the retries of the whole run. */
  retries?: number | (RetryOptions & { budget?: number })
  maxAttempts?: number
  maxDuration?: Duration
  filter?: string
  order?: Order
  vars?: Vars
  /** Names of environment variables whose values are masked. */
  secrets?: readonly string[]
  fixtures?: Record<string, FixtureOption>
  reporters?: readonly ReporterOption[]
  locks?: Record<string, number>
  serial?: boolean
  services?: Record<string, ServiceOptions>
  health?: HealthOptions
  quarantine?: { flakeRate: number; minRuns: number }
  /** Read under `--coverage`. */
  coverage?: CoverageOptions
  bail?: boolean | number
  failOnFlaky?: boolean
  forbidOnly?: boolean
  passWithNoTests?: boolean
}

export interface Environment extends Omit<Settings, 'services' | 'health' | 'quarantine'> {
  /** `false` leaves a service out in this environment. */
  services?: Record<string, Partial<ServiceOptions> | false>
  health?: Partial<HealthOptions>
  quarantine?: Partial<NonNullable<Settings['quarantine']>>
}

export interface Config extends Settings {
  environments?: Record<string, Environment>
}

/** Checks a config's types, and keeps those of its fixtures and `vars` for `Provided`. */
export function defineConfig<Given extends Config>(
  config: Given & Record<Exclude<keyof Given, keyof Config>, never>,
): Given {
  return config
}

/** Add `config: typeof config` to it with `declare module 'staf'`, and `Provided` knows the config's fixtures. */
// biome-ignore lint/suspicious/noEmptyInterface: suites add to it
export interface Register {}

type ValueOf<Declared> = Declared extends AnyClass
  ? Declared
  : Declared extends (...args: never[]) => infer Made
    ? Yielded<Made>
    : Declared extends Fixture<infer Value>
      ? Value
      : Declared

type FromFixtures<Given> = Given extends { fixtures: infer Declared }
  ? { [Name in keyof Declared]: ValueOf<Declared[Name]> }
  : unknown

type FromProvide<Given> = Given extends { provide(...args: never[]): infer Made } ? Awaited<Made> : unknown

/** What every test can ask for. */
export interface BuiltIns {
  env: string
  /** Destructuring it makes a callback test. */
  done: Done
  /** Spies and doubles. The test runs alone in its process. */
  mocker: Mocker
  /** Fake timers. The test runs alone in its process. */
  clock: Clock
}

/** A test's first parameter. Until a config is registered or passed as `Given`, any name is allowed. */
export type Provided<Given = Register extends { config: infer Registered } ? Registered : unknown> =
  unknown extends Given
    ? BuiltIns & FixtureInput
    : Omit<BuiltIns, keyof (FromFixtures<Given> & FromProvide<Given>)> & {
        vars: Given extends { vars: infer Known } ? Known : Vars
      } & FromFixtures<Given> &
        FromProvide<Given>
