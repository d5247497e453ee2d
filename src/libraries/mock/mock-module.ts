/** The types of `mockModule`, and its fallback. A file that is loaded with mocks gets a version bound to that file. */
import type { Mock, Mocked } from 'jest-mock'
import { hasSharedState } from '../../base/globals/shared-state'
import type { SuiteValue } from '../../base/model/test'

export type Factory<Exports> = (original: () => Promise<Exports>) => Partial<Exports> | Promise<Partial<Exports>>

export interface ModuleMock<Exports> extends Disposable {
  /** What importers get. Its functions are mock functions. */
  readonly exports: Mocked<Exports>
  /** Resolves when an async factory has ended. `import` waits for it by itself; `require` cannot. */
  readonly ready: Promise<void>
  /** The arguments of each call that the running test made to an exported function. */
  calls(name?: keyof Exports & string): unknown[][]
  /** The real module. */
  original(): Promise<Exports>
  /** Later imports get the real module. Modules that already hold the mock keep it. */
  restore(): void
}

/**
 * Replaces a module with what `factory` returns, for this test file only. In `x.mock.ts` it also holds for the static
 * imports of `x.test.ts`; in a test, it ends with the attempt.
 */
export function mockModule<Exports = SuiteValue>(specifier: string, _factory: Factory<Exports>): ModuleMock<Exports> {
  if (!hasSharedState('loader')) {
    const reason =
      'it works only under the staf command, which loads the test files, and not under runTests or another runner'
    throw new Error(`mockModule('${specifier}') cannot replace a module here: ${reason}. Pass the double in instead.`)
  }
  const fix = 'Call it in the test file, in its sibling x.mock.ts, or in a file that x.mock.ts imports'
  throw new Error(`mockModule('${specifier}') has no test file to apply to. ${fix}.`)
}

/** Jest's mock function, for where there is no `mocker`. Its calls add up over all the tests that share it. */
export function fn<Shape extends (...args: SuiteValue[]) => unknown = (...args: SuiteValue[]) => SuiteValue>(
  implementation?: Shape,
): Mock<Shape> {
  return (require('jest-mock') as typeof import('jest-mock')).fn(implementation)
}
