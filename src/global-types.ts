/** The types behind globals.d.ts, which is kept outside src/ so that staf's own code cannot see those globals. */
import type * as JestMock from 'jest-mock'
import type { JestObject } from './compat/jest/api'
import type { OLD_MATCHER_NAMES } from './compat/jest/expect'
import type { WaitOptions } from './compat/vitest/wait-for'
import type { Expect, Matchers } from './expect'
import type * as Suite from './suite'

// biome-ignore lint/suspicious/noExplicitAny: suites written for @types/jest rely on untyped mocks and table cells
export type Untyped = any

export type UntypedFunction = (...args: Untyped[]) => Untyped

type Modifier = 'only' | 'skip' | 'todo' | 'failing' | 'fails' | 'concurrent' | 'sequential' | 'shuffle'

type Rows = (title: string, body: UntypedFunction, timeout?: number) => void

type WithModifiers<Declare> = Declare & {
  each(table: TemplateStringsArray, ...cells: unknown[]): Rows
  for(rows: readonly unknown[]): Rows
  skipIf(condition: unknown): WithModifiers<Declare>
  runIf(condition: unknown): WithModifiers<Declare>
} & { [Name in Modifier]: WithModifiers<Declare> }

type OldNames = typeof OLD_MATCHER_NAMES

type AllMatchers<Result extends void | Promise<void>, Value> = Matchers<Result, Value> & {
  [Old in keyof OldNames]: Matchers<Result, Value>[OldNames[Old]]
} & {
  toBeTypeOf(type: string): Result
  toBeOneOf(values: Iterable<unknown>): Result
  toSatisfy(holds: (value: Value) => unknown): Result
  toHaveBeenCalledOnce(): Result
  toHaveBeenCalledExactlyOnceWith(...args: unknown[]): Result
  toHaveBeenCalledBefore(other: unknown): Result
  toHaveBeenCalledAfter(other: unknown): Result
}

type Negatable<Result extends void | Promise<void>, Value> = AllMatchers<Result, Value> & {
  not: AllMatchers<Result, Value>
}

type ExpectValue = <Value>(
  value: Value,
  message?: string,
) => Negatable<void, Value> & Record<'resolves' | 'rejects', Negatable<Promise<void>, Awaited<Value>>>

export type GlobalExpect = ExpectValue &
  Pick<Expect, keyof Expect> & {
    soft: ExpectValue
    poll<Value>(read: () => Value, options?: WaitOptions): Negatable<Promise<void>, Awaited<Value>>
    fail(message?: string): never
    unreachable(message?: string): never
  }

export type GlobalJest = Omit<JestObject, 'fn'> & {
  fn<Implementation extends UntypedFunction = UntypedFunction>(
    implementation?: Implementation,
  ): JestMock.Mock<Implementation>
}

export type Describe = WithModifiers<typeof Suite.describe>
export type It = WithModifiers<typeof Suite.it>
export type Hook = typeof Suite.before

export type { Mock, Mocked, MockedFunction, MockInstance } from 'jest-mock'
