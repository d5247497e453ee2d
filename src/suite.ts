/** `staf/suite`: tests written with `describe` and `it`. */
import type { Provided } from '../config/types'
import type { TestContext } from './base/model/test'
import type { Duration } from './base/values/duration'
import type { RetryOptions } from './base/values/retry-policy'
import type { AnyClass, AnyFunction } from './base/values/type-checks'
import { MOCHA_OBJECTS, type MochaContext } from './compat/mocha/context'
import type { MochaSettings, MochaSuite } from './compat/mocha/handles'
import type { Done } from './core/attempt/callback'
import { toCallable } from './libraries/suite/callable'
import { createHookFunction, withModifiers } from './libraries/suite/declare'

export type { MochaContext }

/** Properties of a `describe` are inherited by everything inside it. Tags, locks and `dependsOn` add up. */
export interface SuiteProperties {
  tags?: string | readonly string[] | undefined
  timeout?: Duration | undefined
  retries?: number | RetryOptions | undefined
  locks?: string | readonly string[] | undefined
  dependsOn?: string | readonly string[] | undefined
  /** Runs the tests in order and one at a time. Other suites may run beside them. */
  serial?: boolean | undefined
  /** On a `describe`: its nested blocks wait until its own tests have ended. */
  testsFirst?: boolean | undefined
  /** `true`: no other test runs at the same time. `'class'`: no other test of the `describe` does. */
  exclusive?: boolean | 'class' | undefined
  only?: boolean | undefined
  /** Each is `true` or a reason. */
  skip?: boolean | string | undefined
  todo?: boolean | string | undefined
  failing?: boolean | string | undefined
  quarantine?: boolean | string | undefined
  [key: string]: unknown
}

/** The first parameter is `provided`, unless it is named `done`. Types cannot see names, so its type is both. */
type BodyParameters<Row = unknown> = [provided: Row & Provided & Done, t: TestContext]

type Body<Parameters extends readonly unknown[], This = MochaContext> = (
  this: This,
  ...parameters: Parameters
) => unknown

interface Titled<Parameters extends readonly unknown[], This = MochaContext, Result = void, Other = never> {
  (title: string | AnyClass | AnyFunction, body?: Body<Parameters, This> | Other, timeout?: Duration): Result
  (
    title: string | AnyClass | AnyFunction,
    properties: SuiteProperties | undefined,
    body?: Body<Parameters, This> | Other,
  ): Result
}

type Tuple = readonly [unknown, ...unknown[]]

interface It extends Titled<BodyParameters, MochaContext, MochaSettings, PromiseLike<unknown>> {
  /** A test for each row. The values of an array come before `provided`; the keys of a plain object are merged into it. */
  each<Row extends Tuple>(rows: readonly Row[]): Titled<[...Row, ...BodyParameters]>
  each<Value>(rows: readonly (readonly Value[])[]): Titled<Value[]>
  each<Row extends object>(rows: readonly Row[]): Titled<BodyParameters<Row>>
  each<Value>(rows: readonly Value[]): Titled<[Value, ...BodyParameters]>
}

type SuiteThis = MochaSuite & Record<'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach', DeclareHook>

interface Describe extends Titled<[], SuiteThis, MochaSettings> {
  /** A block for each row. The values of an array are its arguments; any other row is its one argument. */
  each<Row extends Tuple>(rows: readonly Row[]): Titled<[...Row], SuiteThis>
  each<Value>(rows: readonly (readonly Value[])[]): Titled<Value[], SuiteThis>
  each<Row>(rows: readonly Row[]): Titled<[Row], SuiteThis>
}

type WithModifiers<Declare> = Declare & { only: Declare; skip: Declare; todo: Declare }

interface DeclareHook {
  (hook: Body<BodyParameters>, timeout?: Duration | { timeout?: Duration }): void
  (titleOrOptions: string | { timeout?: Duration }, hook: Body<BodyParameters>): void
}

const DIALECT = { ...MOCHA_OBJECTS, toCallable }

/** Groups tests. Its function runs at once, and must not be async. */
export const describe: WithModifiers<Describe> = withModifiers('describe', DIALECT) as never

/** Declares a test. Without a body it is a todo. */
export const it: WithModifiers<It> = withModifiers('it', DIALECT) as never

/** Runs before the first test of its `describe`, once in each process. */
export const before: DeclareHook = createHookFunction('before', DIALECT)

/** Runs after the last test of its `describe`, in each process that entered it. */
export const after: DeclareHook = createHookFunction('after', DIALECT)

/** Runs before each attempt, from the outermost `describe` inward. */
export const beforeEach: DeclareHook = createHookFunction('beforeEach', DIALECT)

/** Runs after each attempt, whatever failed, from the innermost `describe` outward. */
export const afterEach: DeclareHook = createHookFunction('afterEach', DIALECT)

export { useFixtures } from './libraries/suite/declare'
