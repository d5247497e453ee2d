/** Stands in for the package `vitest` under the config's `globals`. */
import type { AnyFunction } from '../../base/values/type-checks'
import { DECLARE_FUNCTIONS, VITEST_HOOKS } from '../globals/declare'
import { projectChai } from '../jest/expect'

export { onTestFailed, onTestFinished } from '../globals/callable'
export { vi, vi as vitest } from '../jest/api'
export { expect } from '../jest/expect'

export const { describe, suite, it, test } = DECLARE_FUNCTIONS
export const { beforeAll, afterAll, beforeEach, afterEach } = VITEST_HOOKS

function chaiAssert(): AnyFunction {
  const chai = projectChai()
  if (!chai) throw new TypeError("Vitest's assert is Chai's. Install chai, or import assert from 'node:assert'.")
  return chai.assert
}

export const assert: unknown = new Proxy(() => {}, {
  apply: (_target, _this, args) => Reflect.apply(chaiAssert(), undefined, args),
  get: (_target, key) => Reflect.get(chaiAssert(), key),
})

/** Only a compiler checks types, so at run time any chain of calls does nothing, as in Vitest. */
export const expectTypeOf: unknown = new Proxy(() => {}, {
  apply: () => expectTypeOf,
  get: (_target, key) => (key === 'then' ? undefined : expectTypeOf),
})

export function assertType(): void {}
