/** Stands in for the packages `@jest/globals` and `mocha` under the config's `globals`. */
import { DECLARE_FUNCTIONS } from '../globals/declare'

export { expect } from './expect'
export { jest } from './jest-object'

export const { describe, suite, xdescribe, fdescribe, it, test, xit, xtest, fit } = DECLARE_FUNCTIONS
export const { before, after, beforeAll, afterAll, beforeEach, afterEach } = DECLARE_FUNCTIONS
export const { setup, teardown, suiteSetup, suiteTeardown } = DECLARE_FUNCTIONS
