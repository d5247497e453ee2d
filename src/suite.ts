/** `staf/suite`: tests written with `describe` and `it`. */
import type { Provided } from '../config/types'
import type { Done } from './attempt/callback'
import type { Duration } from './model/duration'
import type { RetryOptions } from './model/retry-policy'
import type { TestContext } from './model/test-context'
import type { AnyClass, AnyFunction } from './model/values'
import { describeBlock, hookDeclarer, itTest } from './suite/declare'

/** What a `describe` sets holds for all that is inside it. Tags, locks and `dependsOn` add up. */
export interface SuiteProperties {
  tags?: string | readonly string[] | undefined
  timeout?: Duration | undefined
  retries?: number | RetryOptions | undefined
  locks?: string | readonly string[] | undefined
  dependsOn?: string | readonly string[] | undefined
  /** In order and one at a time, while other suites run beside them. */
  serial?: boolean | undefined
  /** `true` is alone in the run; `'class'` is alone in the `describe`. */
  exclusive?: boolean | 'class' | undefined
  only?: boolean | undefined
  /** Each is `true` or a reason. */
  skip?: boolean | string | undefined
  todo?: boolean | string | undefined
  failing?: boolean | string | undefined
  quarantine?: boolean | string | undefined
  [key: string]: unknown
}

/** The first parameter is `provided`, unless it is named `done`. A type cannot tell which, so it is both. */
type BodyParameters<Row = unknown> = [provided: Row & Provided & Done, t: TestContext]

type Body<Parameters extends readonly unknown[]> = (...parameters: Parameters) => unknown

interface Titled<Parameters extends readonly unknown[]> {
  (title: string | AnyClass | AnyFunction, body?: Body<Parameters>, timeout?: Duration): void
  (title: string | AnyClass | AnyFunction, properties: SuiteProperties | undefined, body?: Body<Parameters>): void
}

type Tuple = readonly [unknown, ...unknown[]]

interface It extends Titled<BodyParameters> {
  /** A test for each row. The values of an array come before `provided`; the keys of a plain object join it. */
  each<Row extends Tuple>(rows: readonly Row[]): Titled<[...Row, ...BodyParameters]>
  each<Value>(rows: readonly (readonly Value[])[]): Titled<Value[]>
  each<Row extends object>(rows: readonly Row[]): Titled<BodyParameters<Row>>
  each<Value>(rows: readonly Value[]): Titled<[Value, ...BodyParameters]>
}

interface Describe extends Titled<[]> {
  /** A block for each row. The values of an array are its arguments; any other row is its one argument. */
  each<Row extends Tuple>(rows: readonly Row[]): Titled<[...Row]>
  each<Value>(rows: readonly (readonly Value[])[]): Titled<Value[]>
  each<Row>(rows: readonly Row[]): Titled<[Row]>
}

type WithModifiers<Declare> = Declare & { only: Declare; skip: Declare; todo: Declare }

interface DeclareHook {
  (hook: Body<BodyParameters>, timeout?: Duration | { timeout?: Duration }): void
  (titleOrOptions: string | { timeout?: Duration }, hook: Body<BodyParameters>): void
}

/** Groups tests. Its function runs at once, and must not be async. */
export const describe: WithModifiers<Describe> = describeBlock

/** Declares a test. Without a body it is a todo. */
export const it: WithModifiers<It> = itTest

/** Runs before the first test of its `describe`, once in each process. */
export const before: DeclareHook = hookDeclarer('before')

/** Runs after the last test of its `describe`, in each process that entered it. */
export const after: DeclareHook = hookDeclarer('after')

/** Runs before each attempt, from the outermost `describe` inward. */
export const beforeEach: DeclareHook = hookDeclarer('beforeEach')

/** Runs after each attempt, whatever failed, from the innermost `describe` outward. */
export const afterEach: DeclareHook = hookDeclarer('afterEach')
