/** A config as users write it, and the types that give tests the types of its fixtures. */

import type { Register } from '../src/base/model/declared-properties'
import type { Reporter, ReporterName } from '../src/base/model/reporter'
import type {
  QueueHooks,
  Result,
  Run,
  Stat,
  SuiteValue,
  Test,
  TestContext,
  TestProperties,
  Vars,
} from '../src/base/model/test'
import type { Duration } from '../src/base/values/duration'
import type { RetryOptions } from '../src/base/values/retry-policy'
import type { AnyClass } from '../src/base/values/type-checks'
import type { Done } from '../src/core/attempt/callback'
import type { Fixture, FixtureInput, Implying, Yielded } from '../src/core/attempt/fixtures/fixture'
import type { AttemptHooks } from '../src/core/attempt/lifecycle'

export type TestOrder = 'declared' | 'failed-first' | 'slowest-first' | 'mocha'

export type ReporterOption =
  | ReporterName
  | readonly [ReporterName, { file?: string }?]
  /** `strict` writes only what the schema of Jenkins's xUnit plugin allows. */
  | readonly ['junit', { file?: string; strict?: boolean }]
  | Reporter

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

export type FixtureOption<Input = FixtureInput> =
  | ((input: Input, t: TestContext) => unknown)
  | Fixture
  | object
  | string
  | number
  | bigint
  | boolean
  | symbol
  | null
  | undefined

export const PROJECT_KEYS = ['testPath', 'ignore', 'filter', 'vars', 'fixtures', 'timeout', 'retries'] as const

/** A project is merged into the environment, except that its `filter` can only narrow the environment's. */
export interface ProjectOptions extends Pick<Settings, Exclude<(typeof PROJECT_KEYS)[number], 'retries'>> {
  retries?: number | RetryOptions
  /** Projects whose tests must all pass before its own start. */
  dependencies?: readonly string[]
  /** A project that runs after this one and all that depend on it, whatever happened. */
  teardown?: string
  /** The most of its attempts that run at once, in all processes together. */
  threadCount?: number
}

export const PLUGIN_KEYS = [
  'fixtures',
  'reporters',
  'setup',
  'teardown',
  'beforeEach',
  'afterEach',
  'schedule',
  'analyze',
  'stop',
] as const

/** Fixtures, hooks, reporters and services as one value. Write `satisfies Plugin`, so that the fixtures keep their types. */
export interface Plugin extends Pick<Settings, (typeof PLUGIN_KEYS)[number]> {
  name: string
}

/** Every key that an environment can set too. Features add theirs by augmentation. */
export interface Settings extends RunHooks, QueueHooks, AttemptHooks<SuiteValue> {
  /** Folders, files or globs. */
  testPath?: string | readonly string[]
  /** Gives each test file its own copy of the project's modules, as Jest and Vitest do. An array also names packages to copy. */
  isolate?: boolean | readonly string[]
  /** Files or packages that each process loads before the test files. */
  setupFiles?: string | readonly string[]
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
  /** A filter of the tests that never start, by any route. Those of the base and of every layer hold. */
  forbid?: string
  /** Environment variables that must have a value. */
  requires?: readonly string[]
  order?: TestOrder
  vars?: Vars
  /** Names of environment variables whose values are masked. */
  secrets?: readonly string[]
  fixtures?: Record<string, FixtureOption>
  /** Each test runs once in each project that chooses it. `false` leaves a project out. */
  projects?: Record<string, ProjectOptions | false>
  /** The empty tuple makes TypeScript keep each plugin's own type. */
  plugins?: readonly (Plugin | false | null | undefined)[] | readonly []
  reporters?: readonly ReporterOption[]
  /** Turns a property into links in reports. `{}` stands for each of its values. */
  links?: Record<string, string | undefined>
  locks?: Record<string, number>
  serial?: boolean
  health?: HealthOptions
  bail?: boolean | number
  failOnFlaky?: boolean
  forbidOnly?: boolean
  /** Warnings about mistakes in the suite, such as a test that will not run, fail the run. */
  strict?: boolean
  passWithNoTests?: boolean
}

/** The keys that an environment may set in part. Features add theirs by augmentation. */
export interface PartialSettings {
  health?: Partial<HealthOptions>
}

export interface Environment extends Omit<Settings, keyof PartialSettings>, PartialSettings {
  /** The environments that are laid under this one. */
  extends?: string | readonly string[]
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

type FixtureValue<Declared> = Declared extends AnyClass
  ? Declared
  : Declared extends (...args: infer Args) => infer Returned
    ? Args extends [unknown, (value: infer Used) => unknown, ...unknown[]]
      ? Used
      : Yielded<Returned>
    : Declared extends Fixture<infer Value>
      ? Value
      : Declared

type OwnFixtures<Given> = Given extends { fixtures: infer Declared }
  ? { [Name in keyof Declared]: FixtureValue<Declared[Name]> }
  : unknown

/** One object type with the keys of all members of a union. A key that several have gets the union of their types. */
type AnyOf<Union> = { [Key in KeyOfAny<Union>]: Union extends { [K in Key]: infer Value } ? Value : never }
type KeyOfAny<Union> = Union extends unknown ? keyof Union : never

/** `Over`, with the keys of `Under` that it lacks. */
type LaidOver<Under, Over> = [keyof Over] extends [never] ? Under : Omit<Under, keyof Over> & Over

type ProjectsOf<Given> = Given extends { projects: infer Projects } ? Projects[keyof Projects] : never
type Field<Union, Key extends string> = Union extends { [K in Key]: infer Value } ? Value : never

/** A plugin that is typed only as `Plugin` has fixtures of any name, and adds none. */
type PluginFixtures<Each> = Each extends { fixtures: unknown } ? OwnFixtures<Each> : never
type FromPlugins<Given> = Given extends { plugins: readonly (infer Each)[] } ? AnyOf<PluginFixtures<Each>> : unknown

type FromProjects<Given> = Given extends { projects: infer Projects } ? { project: keyof Projects & string } : unknown

type FromFixtures<Given> = LaidOver<
  LaidOver<FromProjects<Given>, FromPlugins<Given>>,
  LaidOver<OwnFixtures<Given>, AnyOf<OwnFixtures<Extract<ProjectsOf<Given>, { fixtures: unknown }>>>>
>

/** A var that only some projects set may be missing. */
type VarsOf<Given> = Given extends { vars: infer Known }
  ? LaidOver<Partial<AnyOf<Field<ProjectsOf<Given>, 'vars'>>>, Known>
  : Vars

type FromProvide<Given> = Given extends { provide(...args: never[]): infer Returned } ? Awaited<Returned> : unknown

type ImpliedBy<Declared> = Declared extends Fixture & Implying<infer Values>
  ? unknown extends Values
    ? never
    : Values
  : never
type ValuesOf<Union> = Union extends unknown ? Union[keyof Union] : never

/** The fixtures that come with those of the config or a project, as `request` does with `page`. */
type Implied<Given> = AnyOf<ImpliedBy<ValuesOf<Field<Given | ProjectsOf<Given>, 'fixtures'>>>>

/** What every test can ask for. */
export interface BuiltIns {
  env: string
  /** Destructuring it makes a callback test. */
  done: Done
}

/** A test's first parameter. Until a config is registered or passed as `Given`, any name is allowed. */
export type Provided<Given = Register extends { config: infer Registered } ? Registered : unknown> =
  unknown extends Given
    ? BuiltIns & FixtureInput
    : Omit<BuiltIns & Implied<Given>, keyof (FromFixtures<Given> & FromProvide<Given>)> & {
        vars: VarsOf<Given>
      } & FromFixtures<Given> &
        FromProvide<Given>
